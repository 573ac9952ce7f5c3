// Puts each new post at the top of the list. The browser reconnects by itself after a deploy.
const entries = document.querySelector('#entries');

new EventSource(entries.dataset.live).addEventListener('message', ({ data }) => {
  entries.querySelector(':scope > p')?.remove();
  entries.insertAdjacentHTML('afterbegin', data);
});
