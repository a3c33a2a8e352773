import { join, resolve } from 'node:path';
import { messageOf, UserError } from '../base/errors.js';
import { markInitialised, prepareDatabase } from './embedded/database.js';
import { trimIndexes } from './embedded/indexes.js';
import { LOOPBACK, requireFreePorts } from './embedded/ports.js';
import { appendToLog } from './embedded/server-log.js';
import { serverArguments, serverEnvironment } from './embedded/settings.js';
import { spawnTethered } from './embedded/tethered.js';

export interface EmbeddedOptions {
  binary: string;
  dataDir: string;
  port: number;
  uiPort: number;
  codecEndpoint?: string | undefined;
}

export interface EmbeddedTemporal {
  address: string;
  uiUrl: string;
  /** Resolves when the server has ended, whether through `stop` or by itself. Never rejects. */
  exited: Promise<void>;
  stop(): Promise<void>;
}

interface Launch extends Pick<EmbeddedTemporal, 'exited' | 'stop'> {
  started: Promise<boolean>;
  output(): string;
}

const START_LIMIT_MS = 60_000;
/** Everything acknowledged is on disk already, so a server that lingers over open polls can be killed safely. */
const STOP_LIMIT_MS = 2000;
const START_ATTEMPTS = 3;
const OUTPUT_KEPT_CHARS = 16_384;
/** From the banner that the CLI prints once every service has started. */
const STARTED = /Metrics: +http/;

/** Runs Temporal's development server on a database under `dataDir`, which the caller has locked. */
export async function startEmbeddedTemporal(options: EmbeddedOptions): Promise<EmbeddedTemporal> {
  const { dataDir, port, uiPort } = options;
  const logFile = join(dataDir, 'temporal.log');
  for (let attempt = 1; ; attempt++) {
    await requireFreePorts(port, uiPort);
    prepareDatabase(dataDir);
    const { started, exited, stop, output } = launch(options, logFile);
    if (await started) {
      markInitialised(dataDir);
      try {
        trimIndexes(dataDir);
      } catch (error) {
        // Another release of the server may have other columns. It only runs slower then.
        appendToLog(logFile, `Hookwell left the server's indexes as they are: ${messageOf(error)}\n`);
      }
      return { address: `${LOOPBACK}:${port}`, uiUrl: `http://${LOOPBACK}:${uiPort}`, exited, stop };
    }
    await stop();
    // The server picks five more ports from the ephemeral range and binds them later. By then any outgoing
    // connection may have taken one, or one of ours if that lies in the same range.
    if (attempt < START_ATTEMPTS && output().includes('address already in use')) continue;
    throw new UserError(`The embedded Temporal server did not start: ${reasonIn(output())}\nIts log is ${logFile}`);
  }
}

function launch({ binary, dataDir, port, uiPort, codecEndpoint }: EmbeddedOptions, logFile: string): Launch {
  const args = serverArguments(port, uiPort, codecEndpoint);
  const server = spawnTethered(resolve(binary), args, { cwd: dataDir, env: serverEnvironment() });
  const exited = new Promise<void>((done) => server.once('close', () => done()));
  let output = '';

  const started = new Promise<boolean>((settle) => {
    const record = (text: string) => {
      appendToLog(logFile, text);
      output += text;
      if (STARTED.test(output)) settle(true);
      output = output.slice(-OUTPUT_KEPT_CHARS);
    };
    server.stdout.setEncoding('utf8').on('data', record);
    server.stderr.setEncoding('utf8').on('data', record);
    server.on('error', (error) => record(`Error: ${error.message}\n`));
    setTimeout(settle, START_LIMIT_MS, false).unref();
    void exited.then(() => settle(false));
  });

  async function stop(): Promise<void> {
    server.kill('SIGTERM');
    const limit = setTimeout(() => server.kill('SIGKILL'), STOP_LIMIT_MS);
    await exited;
    clearTimeout(limit);
  }

  return { started, exited, stop, output: () => output };
}

function reasonIn(output: string): string {
  const lines = output.split('\n').filter((line) => line.trim() !== '');
  return lines.find((line) => /^(Error|panic):/.test(line)) ?? lines.at(-1) ?? 'it printed nothing';
}
