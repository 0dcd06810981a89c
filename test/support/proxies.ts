import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { LAB_IP } from '../../electron/features/demo/lab/layout.ts'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'

const APACHE_MODULES = ['mpm_event', 'authz_core', 'ssl', 'proxy', 'proxy_http', 'headers', 'rewrite']

const loadModules = (...names) =>
  names.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')

/** Debian's ModSecurity as its guides set it up: the recommended file, the engine on, and the Core Rule Set. */
const coreRuleSet = (dir) => `
  ${loadModules('unique_id', 'security2')}
  Include ${dir}/modsecurity.conf
  SecRuleEngine On
  SecTmpDir ${dir}
  SecDataDir ${dir}
  Include /usr/share/modsecurity-crs/owasp-crs.load`

/** The recommended file, less its audit log, which Apache would open under /var/log. */
function recommendedModSecurity() {
  return readFileSync('/etc/modsecurity/modsecurity.conf-recommended', 'utf8')
    .replace(/^SecAudit.*/gm, '')
    .replace('unicode.mapping', '/etc/modsecurity/unicode.mapping')
}

const apacheWith = (modules) => ({
  args: (file, dir) => ['-d', dir, '-f', file, '-X'],
  config: ({ dir, port, site }) => `
    ${loadModules(...APACHE_MODULES)}
    ${modules(dir)}
    ServerName localhost
    PidFile ${dir}/pid
    DefaultRuntimeDir ${dir}
    ErrorLog "|/bin/cat"
    DocumentRoot ${dir}/www
    Listen 127.0.0.1:${port}
    <VirtualHost 127.0.0.1:${port}>
      SSLEngine on
      SSLCertificateFile ${dir}/cert.pem
      SSLCertificateKeyFile ${dir}/key.pem
      ${site}
    </VirtualHost>`,
})

/** Each proxy's whole configuration around `site`, the part that an admin edits, and how to run it. */
const PROXIES = {
  nginx: {
    args: (file, dir) => ['-p', dir, '-c', file, '-e', 'stderr'],
    config: ({ dir, port, site, listen = '' }) => `
      daemon off; master_process off; pid ${dir}/pid;
      events {}
      http {
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${dir}/${kind};`).join(' ')}
        server {
          listen 127.0.0.1:${port} ssl ${listen};
          ssl_certificate ${dir}/cert.pem; ssl_certificate_key ${dir}/key.pem;
          root ${dir}/www;
          ${site}
        }
      }`,
  },
  apache: apacheWith(() => ''),
  modsecurity: { ...apacheWith(coreRuleSet), files: () => ({ 'modsecurity.conf': recommendedModSecurity() }) },
  haproxy: {
    args: (file) => ['-db', '-f', file],
    config: ({ dir, port, site, isPlain }) => `
      global
        maxconn 100
        nbthread 1
      defaults
        mode http
        retries 0
        timeout connect 60s
        timeout client 60s
        timeout server 60s
      frontend https
        bind 127.0.0.1:${port} ${isPlain ? '' : `ssl crt ${dir}/both.pem`}
        default_backend matrix
      ${site}`,
  },
  caddy: {
    args: (file) => ['run', '--adapter', 'caddyfile', '--config', file],
    config: ({ dir, port, site }) => `
      {
        admin off
        auto_https off
        ocsp_stapling off
        default_sni ${LAB_IP}
        servers {
          protocols h1 h2
        }
      }
      https://:${port} {
        bind 127.0.0.1
        tls ${dir}/cert.pem ${dir}/key.pem
        ${site}
      }`,
  },
  lighttpd: {
    args: (file) => ['-D', '-f', file],
    config: ({ dir, port, site }) => `
      server.modules = ("mod_access", "mod_openssl", "mod_proxy")
      server.document-root = "${dir}/www"
      server.upload-dirs = ("${dir}")
      server.bind = "127.0.0.1"
      server.port = ${port}
      ssl.engine = "enable"
      ssl.pemfile = "${dir}/cert.pem"
      ssl.privkey = "${dir}/key.pem"
      ${site}`,
  },
}

/** What Synapse's documentation has each proxy do, for a homeserver at `upstream`. */
export const CORRECT_SITES = {
  nginx: (upstream) =>
    `location ~ ^(/_matrix|/_synapse/client) { proxy_pass http://${upstream}; proxy_set_header Host $host; client_max_body_size 50M; }`,
  apache: (upstream) =>
    `AllowEncodedSlashes NoDecode\nProxyPreserveHost on\nProxyPass /_matrix http://${upstream}/_matrix nocanon`,
  haproxy: (upstream) => `backend matrix\n  server matrix ${upstream}`,
  caddy: (upstream) => `reverse_proxy /_matrix/* ${upstream}`,
}

/**
 * A real proxy with one TLS site on loopback. `{ cert, key }` is PEM. Call `stop()` when done.
 *
 * - `listen`: more parameters for nginx's `listen`.
 * - `isPlain`: HAProxy listens without TLS.
 * - `files`: written beside the configuration. The document root is `www`.
 */
export async function startProxy(kind, { cert, key }, site, { listen, isPlain, files } = {}) {
  const [dir, port] = [scratchDir(), await reservePort()]
  const file = path.join(dir, 'proxy.conf')
  mkdirSync(path.join(dir, 'www'))
  const own = { 'cert.pem': cert, 'key.pem': key, 'both.pem': cert + key, ...PROXIES[kind].files?.() }
  for (const [name, content] of Object.entries({ ...own, ...files })) {
    mkdirSync(path.dirname(path.join(dir, name)), { recursive: true })
    writeFileSync(path.join(dir, name), content)
  }
  const env = { ...process.env, HOME: dir, XDG_DATA_HOME: dir, XDG_CONFIG_HOME: dir, NO_PROXY: '*' }
  let stop = async () => undefined

  async function configure(newSite) {
    await stop()
    writeFileSync(file, `${PROXIES[kind].config({ dir, port, site: newSite, listen, isPlain })}\n`)
    stop = await startDaemon(programs[kind].path, PROXIES[kind].args(file, dir), port, { env })
  }
  await configure(site)
  /** `configure` restarts it with another site, on the same port. */
  return { port, configure, stop: () => stop() }
}
