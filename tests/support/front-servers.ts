import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, writeFiles } from './folders.ts';
import { which } from './parts.ts';
import { mustRun, start, untilListening } from './processes.ts';
import { freePort, request } from './wire.ts';

const APACHE_MODULES = '/usr/lib/apache2/modules';

export const NEEDS = {
  nginx: ['nginx'],
  apache: ['apache2', `${APACHE_MODULES}/mod_xsendfile.so`],
  lighttpd: ['lighttpd'],
};

/** Each wraps a site's configuration in the least that a main file needs, on a loopback port. */
const WRAPPERS = {
  nginx: (site, port, work, { tlsPort, ipv6 }) => ({
    command: ['nginx', '-e', 'stderr', '-p', work, '-c', join(work, 'main.conf')],
    main: `daemon off; pid nginx.pid; events {}
      http {
        ${existsSync('/etc/nginx/mime.types') ? 'include /etc/nginx/mime.types;' : ''}
        default_type application/octet-stream;
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
        ${site
          .replaceAll('listen 80', `listen 127.0.0.1:${port}`)
          .replaceAll('listen 443', `listen 127.0.0.1:${tlsPort}`)
          .replace(/listen \[::\]:(\d+)(.*;)/g, (_, was, rest) =>
            ipv6 ? `listen [::1]:${was === '80' ? port : tlsPort}${rest}` : '',
          )}
      }`,
  }),
  apache: (site, port, work, { tlsPort, modules = [] }) => ({
    command: ['apache2', '-DFOREGROUND', '-d', work, '-f', join(work, 'main.conf')],
    main: [
      ...'mpm_event authz_core alias mime headers proxy proxy_http rewrite xsendfile'
        .split(' ')
        .concat(modules)
        .map((name) => `LoadModule ${name}_module ${APACHE_MODULES}/mod_${name}.so`),
      ...(process.getuid() === 0 ? ['User www-data', 'Group www-data'] : []),
      `ServerName localhost\nListen 127.0.0.1:${port}\nPidFile apache.pid\nDefaultRuntimeDir ${work}`,
      'ErrorLog error.log\nTypesConfig /etc/mime.types',
      '<Directory />\nOptions FollowSymLinks\nRequire all denied\n</Directory>',
      site.includes('*:443') ? `Listen 127.0.0.1:${tlsPort}` : '',
      site.replaceAll('*:80>', `*:${port}>`).replaceAll('*:443>', `*:${tlsPort}>`),
    ].join('\n'),
  }),
  lighttpd: (site, port, work) => ({
    command: ['lighttpd', '-D', '-f', join(work, 'main.conf')],
    main: `server.bind = "127.0.0.1"
      server.port = ${port}
      server.document-root = "${work}"
      server.upload-dirs = ("${work}")
      server.modules = ("mod_access")
      ${site}`,
  }),
};

/** Starts a real front server with this configuration. `ipv6` has nginx listen on ::1, and `modules` are Apache's. */
export async function startFrontWith(kind, configuration, options = {}) {
  const port = await freePort();
  const tlsPort = await freePort();
  const work = folderWith();
  const { command, main } = WRAPPERS[kind](configuration, port, work, { ...options, tlsPort });
  writeFiles(work, { 'main.conf': main });
  // In a group of its own, because Apache signals its whole group when it stops.
  const running = start(which(command[0]), command.slice(1), { detached: true });
  await untilListening(running, port);
  return Object.assign(running, {
    port,
    tlsPort,
    work,
    url: `http://127.0.0.1:${port}`,
    request: (target, init) => request(port, target, init),
  });
}

/** Starts one from what `./server config` prints, after `edit` has had its say. */
export async function startFront(kind, folder, appPort, edit = (text) => text) {
  return startFrontWith(kind, edit(await printConfig(kind, folder, appPort)));
}

export function printConfig(kind, folder, appPort, ...flags) {
  return mustRun(join(folder, 'server'), ['config', kind, '--port', String(appPort), ...flags]);
}

/** nginx.conf.example, with its three marks replaced. */
export function fillNginxExample(example, folder, appPort) {
  return example.replaceAll('/srv/teeny', folder).replace('127.0.0.1:9000', `127.0.0.1:${appPort}`);
}

/** A certificate for 127.0.0.1, and the edit that makes nginx end TLS with it. */
export async function withTls() {
  const keys = folderWith();
  const options = '-x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost';
  await mustRun('openssl', ['req', ...options.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { cwd: keys });
  const listen = `listen 80 ssl; ssl_certificate ${keys}/cert.pem; ssl_certificate_key ${keys}/key.pem;`;
  return { certificate: join(keys, 'cert.pem'), edit: (text) => text.replace('listen 80;', listen) };
}

/** A folder for `--tls`, with a certificate for 127.0.0.1 and localhost that signs itself. */
export async function tlsFolder() {
  const keys = folderWith();
  const options =
    '-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout privkey.pem -out fullchain.pem';
  const names = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  await mustRun('openssl', ['req', ...options.split(' '), ...names], { cwd: keys });
  return keys;
}
