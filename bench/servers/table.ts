import { type Html, html } from '../../vendor/teeny/index.ts';
import type { Row } from './rows.ts';

export function table(title: string, rows: Row[]): Html {
  return html`<!doctype html><html lang="en"><head><title>${title}</title></head><body><h1>${title}</h1><table>${rows.map(
    ({ id, customer, note, total }) =>
      html`<tr><td><a href="/orders/${id}">${id}</a></td><td>${customer}</td><td>${note}</td><td class="sum">${total}</td></tr>`,
  )}</table></body></html>`;
}
