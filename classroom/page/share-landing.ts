/** Where a server's share link leads. It has no token, so it can only send on a browser that has been to the classroom. */
import { byId } from './dom.js';
import { browser } from './storage.js';

const { classroom } = browser.read();
byId('script').textContent = new URLSearchParams(location.hash.slice(1)).get('script');
if (classroom && (await fetch(classroom, { method: 'HEAD' })).ok) location.replace(classroom + location.hash);
