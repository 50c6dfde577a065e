/** The annotations of the D-Bus specification, by the field of a description that holds each. */
export const STANDARD_ANNOTATIONS = {
  deprecated: 'org.freedesktop.DBus.Deprecated',
  noReply: 'org.freedesktop.DBus.Method.NoReply',
  emitsChanged: 'org.freedesktop.DBus.Property.EmitsChangedSignal',
} as const;

export type StandardField = keyof typeof STANDARD_ANNOTATIONS;
