import { expect, test } from 'vitest';
import { startPeople } from '../../support/crms.js';

const RULES = { match: { by: ['email'] }, policies: { name: 'fill' }, defaults: { LastName: 'Unknown' } };

test('a default stands in for a required field, and replaces neither an older value nor a typed one', async () => {
  const app = await startPeople('salesforce', RULES);
  app.seed({ email: 'typed@example.com', name: 'Typed' });
  await app.person(5, 'a', { email: 'typed@example.com' });
  await app.person(5, 'b', { email: 'new@example.com', name: null });
  const names = () => app.contacts().map(({ name }) => name);
  expect(names()).toEqual(['Typed', 'Unknown']);
  await app.person(1, 'c', { email: 'new@example.com', name: 'Older' });
  await app.person(9, 'd', { email: 'new@example.com' });
  await app.drain();
  expect(names()).toEqual(['Typed', 'Older']);
  await app.person(10, 'c', { name: null });
  await app.drain();
  expect(names()).toEqual(['Typed', 'Unknown']);

  expect(() => app.setRules({ ...RULES, defaults: { Email: 'x' } })).toThrow('would make everyone one record');
  expect(() => app.setRules({ ...RULES, defaults: { Title: 'x' } })).toThrow('is not among the fields');
});
