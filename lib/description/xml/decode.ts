import { Source, xmlError } from './source.js';

/** Decodes a document by its byte-order mark, else by its declaration, else as UTF-8. */
export function decode(bytes: Uint8Array, name: string): string {
  const encoding = markedEncoding(bytes) ?? declaredEncoding(bytes) ?? 'UTF-8';
  if (!isSupported(encoding)) {
    throw xmlError(
      'ERR_DBUS_XML_ENCODING',
      `${name}: the encoding ${encoding} is not supported; save the file as UTF-8`,
    );
  }
  try {
    return decodeAs(encoding, bytes, true);
  } catch {
    const source = new Source(name, decodeAs(encoding, bytes, false));
    throw source.error(
      'ERR_DBUS_XML_ENCODING',
      Math.max(0, source.text.indexOf('\uFFFD')),
      `the text is not valid ${encoding}; save the file as UTF-8, or name its encoding in a ` +
        'first line such as <?xml version="1.0" encoding="ISO-8859-1"?>',
    );
  }
}

function markedEncoding(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.subarray(0, 4)).toString('hex');
  if (/^(fffe0000|0000feff|..000000|000000..)$/.test(start)) return 'UTF-32';
  if (start.startsWith('efbbbf')) return 'UTF-8';
  // A document starts with an ASCII character, so a zero byte tells UTF-16 without a mark.
  if (/^(fffe|..00)/.test(start)) return 'UTF-16LE';
  if (/^(feff|00)/.test(start)) return 'UTF-16BE';
  return undefined;
}

function declaredEncoding(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.subarray(0, 1024)).toString('latin1');
  const label = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']/.exec(start)?.[1];
  // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
  return label === undefined || /^(utf-?16|ucs-?2|unicode$)/i.test(label) ? undefined : label;
}

function isSupported(encoding: string): boolean {
  try {
    new TextDecoder(encoding);
    return true;
  } catch {
    return false;
  }
}

function decodeAs(encoding: string, bytes: Uint8Array, fatal: boolean): string {
  const decoder = new TextDecoder(encoding, { fatal });
  // Unless it streams, Node 20 reads windows-1252 as Latin-1 and loses the euro sign and quotes.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
