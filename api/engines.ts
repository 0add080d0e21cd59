/** Getting an engine onto this host, without booting anything. */
export { setUpEngine } from '../emulator/engine/open.js';
