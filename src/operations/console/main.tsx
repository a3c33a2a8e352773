import { render } from 'preact';
import { App } from './app.js';
import { takeTokenFromAddress } from './lib/session.js';

function draw(): void {
  takeTokenFromAddress();
  render(<App />, document.body);
}

addEventListener('hashchange', draw);
addEventListener('session', draw);
draw();
