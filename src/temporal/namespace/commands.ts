// What an administrator runs when Hookwell may not change the namespace itself.
import { shellWord } from '../../base/values/shell.js';
import { type Attribute, attributeTypeName } from './attribute-types.js';

export function createNamespaceCommand(namespace: string, retentionMs: number): string {
  return `  temporal operator namespace create --namespace ${shellWord(namespace)} --retention ${hours(retentionMs)}h`;
}

export function retentionCommands(namespace: string, retentionMs: number): string {
  return [
    `  temporal operator namespace update --namespace ${shellWord(namespace)} --retention ${hours(retentionMs)}h`,
    'or, on Temporal Cloud:',
    `  tcld namespace retention set --namespace ${shellWord(namespace)} --retention-days ${Math.ceil(hours(retentionMs) / 24)}`,
  ].join('\n');
}

export function searchAttributeCommands(namespace: string, attributes: Attribute[]): string {
  const target = `--namespace ${shellWord(namespace)}`;
  const pairs = attributes.map((key) => `--search-attribute ${key.name}=${attributeTypeName(key)}`);
  return [
    ...attributes.map(
      (key) =>
        `  temporal operator search-attribute create ${target} --name ${key.name} --type ${attributeTypeName(key)}`,
    ),
    'or, on Temporal Cloud:',
    `  tcld namespace search-attributes add ${target} ${pairs.join(' ')}`,
  ].join('\n');
}

function hours(ms: number): number {
  return Math.ceil(ms / 3_600_000);
}
