import type { JsonObject } from '../../base/values/json.js';
import type { Target, WriteItem } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { type Field, fieldNamed, sameName } from './describe.js';
import { CUSTOM_NAME } from './key-field.js';
import { linkMember, linksOf, type ParentIds } from './links.js';
import type { Row } from './values.js';

/** An item as an upsert or, with `id`, as an update. `only` are the sibling object's fields, if the record is of it. */
export function toRow(
  { keyField }: Target,
  item: WriteItem,
  parents: ParentIds,
  id?: string,
  only?: Field[],
): Row | WriteError {
  const has = (name: string) => !only || fieldNamed(only, name)?.updateable === true;
  const fixed: JsonObject = id ? { Id: id } : { [keyField]: item.key };
  const keyChange = has(keyField) ? item.existing?.keyChange : undefined;
  if (keyChange === 'set') fixed[keyField] = item.key;
  // A standard field that serves as the key, such as Email, is data that people rely on.
  if (keyChange === 'clear' && CUSTOM_NAME.test(keyField)) fixed[keyField] = null;

  for (const link of linksOf(item)) {
    if (
      only &&
      !only.some(({ relationshipName, updateable }) => updateable && sameName(relationshipName, String(link.via)))
    )
      continue;
    const member = linkMember(link, parents);
    if (member instanceof WriteError) return member;
    fixed[member[0]] = member[1];
  }
  const mapped = Object.entries(item.fields).filter(([name]) => !sameName(name, keyField) && name !== 'attributes');
  return {
    key: item.key,
    fixed,
    fields: Object.fromEntries(mapped.filter(([name]) => has(name))),
    leftOut: mapped.map(([name]) => name).filter((name) => !has(name)),
  };
}
