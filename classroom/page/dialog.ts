/** A question or a list, in front of the page. */
import { button, type Child, element } from './dom.js';

/** Resolves to whether `action` was chosen. Anything in the body may close it. */
export function showDialog(
  title: string,
  body: readonly Child[],
  action?: string,
  refusal = 'Cancel',
): Promise<boolean> {
  const dialog = element('dialog', '');
  const refuse = button(refusal, '', () => dialog.close());
  const buttons = element(
    'div',
    'bar',
    refuse,
    action !== undefined && button(action, 'primary', () => dialog.close('yes')),
  );
  dialog.append(element('h2', '', title), element('div', 'scroll', ...body), buttons);
  dialog.ariaLabel = title;
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    });
  });
}
