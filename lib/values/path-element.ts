import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';

/**
 * Fits any text into one element of an object path, as systemd does: `cron.service` becomes
 * `cron_2eservice`, and the empty text becomes `_`.
 * @throws TypeError for a lone surrogate, which has no UTF-8.
 */
export function escapePathElement(text: string): string {
  if (typeof text !== 'string') throw refusal('escapePathElement', text, 'is not a string');
  if (/\p{Surrogate}/u.test(text)) throw refusal('escapePathElement', text, 'has a lone surrogate');
  if (text === '') return '_';
  return text.replace(/^\d|[^A-Za-z\d]/gu, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '_$&'),
  );
}

/**
 * The text that `escapePathElement`, or systemd, made an element of an object path from. A `_` that
 * starts no escape stands for itself.
 * @throws TypeError for anything but one element, and for escapes that are not UTF-8.
 */
export function unescapePathElement(element: string): string {
  if (typeof element !== 'string' || element === '' || /\W/.test(element)) {
    throw refusal('unescapePathElement', element, 'is not one element of an object path');
  }
  if (element === '_') return '';
  try {
    return decodeURIComponent(element.replace(/_(?=[\da-f]{2})/gi, '%'));
  } catch {
    throw refusal('unescapePathElement', element, 'has escapes that are not UTF-8');
  }
}

function refusal(label: string, value: unknown, why: string): TypeError {
  return typeError('ERR_DBUS_INVALID_ARGUMENT', `${label}: ${describeValue(value)} ${why}`);
}
