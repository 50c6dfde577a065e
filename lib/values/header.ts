/** The kinds of message, as numbered on the wire. */
export const MessageType = { MethodCall: 1, MethodReturn: 2, Error: 3, Signal: 4 } as const;

/** The first byte of a message. */
export const ByteOrder = { Little: 0x6c, Big: 0x42 } as const;

/** The bits of a header's `flags`. */
export const Flag = { NoReply: 1, NoAutoStart: 2, Interactive: 4 } as const;

/** The codes of the header fields. */
export const Field = {
  Path: 1,
  Interface: 2,
  Member: 3,
  ErrorName: 4,
  ReplySerial: 5,
  Destination: 6,
  Sender: 7,
  Signature: 8,
  UnixFds: 9,
} as const;

/** The protocol's limit on header and body together, in bytes. */
export const MAX_MESSAGE_SIZE = 128 * 1024 * 1024;

/** The protocol's limit on the contents of one array, in bytes. */
export const MAX_ARRAY_SIZE = 64 * 1024 * 1024;

/** The protocol's limit on a signature, in bytes. */
export const MAX_SIGNATURE_LENGTH = 255;

/** The kernel's limit on the descriptors of one message. */
export const MAX_MESSAGE_DESCRIPTORS = 253;

/** The protocol's limit on the containers around a value, variants included. */
export const MAX_DEPTH = 64;

/** A serial is a uint32, and never 0. */
export const MAX_SERIAL = 2 ** 32 - 1;

/** Where the length of the body is, in bytes from the start of a message. */
export const BODY_LENGTH_OFFSET = 4;

/** Everything in a message but its arguments. */
export interface Header {
  type: number;
  flags: number;
  serial: number;
  /** 0 if the message is not a reply. */
  replySerial: number;
  path: string | undefined;
  interface: string | undefined;
  member: string | undefined;
  errorName: string | undefined;
  destination: string | undefined;
  sender: string | undefined;
  signature: string;
}

/** The connection gives a message its serial, and the bus its sender. */
export type OutgoingHeader = Omit<Header, 'serial' | 'sender'> & {
  /** What a description calls the values. They are for errors, and are not sent. */
  readonly valueNames?: readonly string[] | undefined;
};
