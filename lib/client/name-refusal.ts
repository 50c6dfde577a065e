import { DBusError, isStandardError } from '../values/errors.js';

function adviceFor(error: DBusError, name: string): string | undefined {
  const { errorName, message } = error;
  // xdg-dbus-proxy sends the error's name as its message.
  const isFromProxy = message === errorName || isStandardError(error, 'ServiceUnknown');
  if (isFromProxy) {
    return `In a sandbox, that takes --own-name=${name} for Flatpak, or --own for xdg-dbus-proxy`;
  }
  const isFromPolicy = isStandardError(error, 'AccessDenied');
  if (!isFromPolicy || /AppArmor|SELinux/.test(message)) return undefined;
  return (
    `The bus's policy needs <allow own="${name}"/> for uid ${process.geteuid?.()}; ` +
    'on the system bus, that goes in a file under /etc/dbus-1/system.d/'
  );
}

/**
 * @internal Adds the bus name to the error of a failed RequestName, with advice if the cause is
 * known.
 */
export function explainRefusal(error: unknown, name: string): unknown {
  if (!(error instanceof DBusError) || error.errorName.endsWith('.Disconnected')) return error;
  const reason = error.message.includes(name)
    ? error.message
    : `Cannot own the name ${name}: ${error.message}`;
  const advice = adviceFor(error, name);
  const message = advice === undefined ? reason : `${reason}. ${advice}`;
  if (message === error.message) return error;
  return Object.assign(new DBusError(error.errorName, message), { call: error.call });
}
