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
  nginx: (site, port, work) => ({
    command: ['nginx', '-e', 'stderr', '-p', work, '-c', join(work, 'main.conf')],
    main: `daemon off; pid nginx.pid; events {}
      http {
        ${existsSync('/etc/nginx/mime.types') ? 'include /etc/nginx/mime.types;' : ''}
        default_type application/octet-stream;
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
        ${site.replace('listen 80', `listen 127.0.0.1:${port}`)}
      }`,
  }),
  apache: (site, port, work) => ({
    command: ['apache2', '-DFOREGROUND', '-d', work, '-f', join(work, 'main.conf')],
    main: [
      ...'mpm_event authz_core alias mime headers proxy proxy_http rewrite xsendfile'
        .split(' ')
        .map((name) => `LoadModule ${name}_module ${APACHE_MODULES}/mod_${name}.so`),
      ...(process.getuid() === 0 ? ['User www-data', 'Group www-data'] : []),
      `ServerName localhost\nListen 127.0.0.1:${port}\nPidFile apache.pid\nDefaultRuntimeDir ${work}`,
      'ErrorLog error.log\nTypesConfig /etc/mime.types',
      '<Directory />\nOptions FollowSymLinks\nRequire all denied\n</Directory>',
      site.replace('*:80', `*:${port}`),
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

/** Starts a real front server with this configuration for the site. */
export async function startFrontWith(kind, configuration) {
  const port = await freePort();
  const work = folderWith();
  const { command, main } = WRAPPERS[kind](configuration, port, work);
  writeFiles(work, { 'main.conf': main });
  // In a group of its own, because Apache signals its whole group when it stops.
  const running = start(which(command[0]), command.slice(1), { detached: true });
  await untilListening(running, port);
  return Object.assign(running, {
    port,
    work,
    url: `http://127.0.0.1:${port}`,
    request: (target, init) => request(port, target, init),
  });
}

/** Starts one from what `./server config` prints, after `edit` has had its say. */
export async function startFront(kind, folder, appPort, edit = (text) => text) {
  const printed = await mustRun(join(folder, 'server'), ['config', kind, '--port', String(appPort)]);
  return startFrontWith(kind, edit(printed));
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
