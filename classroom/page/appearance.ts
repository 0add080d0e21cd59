/** Light or dark, and how the window is shared between the side panel and the bench. */
import { byId } from './dom.js';
import { browser } from './storage.js';
import { onPanel, showPane } from './tabs.js';

/** The side panel's share in percent. The console and the source start wide enough for 80 columns on a projector. */
const SPLITS = { prose: 40, code: 58 };
const [LEAST, MOST, STEP] = [20, 75, 2];

export function setUpAppearance(): void {
  const theme = byId('theme');
  const preference = matchMedia('(prefers-color-scheme: dark)');
  const showTheme = () => {
    const dark = browser.read().dark ?? preference.matches;
    document.documentElement.style.colorScheme = dark ? 'dark' : 'light';
    theme.textContent = dark ? 'Light' : 'Dark';
  };
  showTheme();
  preference.addEventListener('change', showTheme);
  theme.addEventListener('click', () => {
    const dark = document.documentElement.style.colorScheme !== 'dark';
    browser.update({ dark: dark === preference.matches ? undefined : dark });
    showTheme();
  });
  byId('wide').addEventListener('click', () =>
    showPane(document.body.dataset.side === 'hidden' ? 'guide' : 'bench', true),
  );
  for (const pane of ['guide', 'bench'] as const) byId(`to-${pane}`).addEventListener('click', () => showPane(pane));
  setUpSplitter();
}

function setUpSplitter(): void {
  const splitter = byId('splitter');
  let kind: keyof typeof SPLITS = 'prose';
  const share = () => browser.read().splits?.[kind] ?? SPLITS[kind];
  const show = () => {
    byId('guide').style.flexBasis = `${share()}%`;
    splitter.ariaValueNow = String(Math.round(share()));
  };
  const move = (to: number) => {
    browser.update({ splits: { ...browser.read().splits, [kind]: Math.max(LEAST, Math.min(MOST, to)) } });
    show();
  };
  onPanel((id) => {
    if (!byId('guide').contains(byId(id))) return;
    kind = id === 'console' || id === 'source' ? 'code' : 'prose';
    show();
  });
  splitter.addEventListener('pointerdown', (event) => {
    splitter.setPointerCapture(event.pointerId);
    event.preventDefault();
  });
  splitter.addEventListener('pointermove', ({ pointerId, clientX }) => {
    if (splitter.hasPointerCapture(pointerId)) move((100 * clientX) / innerWidth);
  });
  splitter.addEventListener('dblclick', () => move(SPLITS[kind]));
  splitter.addEventListener('keydown', ({ key }) => {
    if (key === 'ArrowLeft' || key === 'ArrowRight') move(share() + (key === 'ArrowLeft' ? -STEP : STEP));
  });
  show();
}
