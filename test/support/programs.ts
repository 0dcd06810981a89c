import { spawnSync } from 'node:child_process'
import { existsSync, globSync } from 'node:fs'
import { homedir } from 'node:os'
import path from 'node:path'
import { hasDisplay } from '../../scripts/in-project.js'

/** Where outside programs that the tests install are kept between runs. */
const toolCache = path.join(process.env.XDG_CACHE_HOME ?? path.join(homedir(), '.cache'), 'fedlens-dev')

const searchPath = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin', '/usr/local/sbin']
const existing = (...files) => files.find((file) => file && existsSync(file))
const onPath = (...names) => existing(...names.flatMap((name) => searchPath.map((folder) => path.join(folder, name))))

function electronBinary() {
  const dist =
    process.env.ELECTRON_OVERRIDE_DIST_PATH || path.join(import.meta.dirname, '../../node_modules/electron/dist')
  const names = ['electron', 'electron.exe', 'Electron.app/Contents/MacOS/Electron']
  return existing(...names.map((name) => path.join(dist, name)))
}

const CHROME_OFF_PATH = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:/Program Files/Google/Chrome/Application/chrome.exe',
]

const chromium = onPath('chromium', 'chromium-browser', 'google-chrome') ?? existing(...CHROME_OFF_PATH)
const electron = electronBinary()

/** Whether window tests run in Electron, with its menus, tray, dialogs, keychain and notifications. */
export const hasShell = Boolean(electron) && hasDisplay

const fromConda = (name) => ({
  path: existing(path.join(toolCache, name, 'bin', name)) ?? onPath(name),
  install: `micromamba install -c conda-forge ${name}`,
})

const canUnshare = () => spawnSync('unshare', ['--map-root-user', '--net', 'true']).status === 0

/** Each outside program: its path if it is here, and the command that installs it. */
export const programs = {
  nginx: { path: onPath('nginx'), install: 'apt-get install nginx' },
  apache: { path: onPath('apache2'), install: 'apt-get install apache2-bin' },
  haproxy: { path: onPath('haproxy'), install: 'apt-get install haproxy' },
  caddy: { path: onPath('caddy'), install: 'apt-get install caddy' },
  lighttpd: {
    path: existing('/usr/lib/lighttpd/mod_openssl.so') && onPath('lighttpd'),
    install: 'apt-get install lighttpd lighttpd-mod-openssl',
  },
  modsecurity: {
    path:
      existing('/usr/lib/apache2/modules/mod_security2.so') &&
      existing('/usr/share/modsecurity-crs/owasp-crs.load') &&
      onPath('apache2'),
    install: 'apt-get install apache2-bin libapache2-mod-security2 modsecurity-crs',
  },
  traefik: fromConda('traefik'),
  ntfy: fromConda('ntfy'),
  actionlint: fromConda('actionlint'),
  promtool: { path: onPath('promtool'), install: 'apt-get install prometheus' },
  systemd: { path: onPath('systemd-analyze'), install: 'apt-get install systemd' },
  chromium: { path: chromium, install: 'apt-get install chromium' },
  dbus: { path: onPath('dbus-daemon'), install: 'apt-get install dbus' },
  keyring: { path: onPath('gnome-keyring-daemon'), install: 'apt-get install gnome-keyring libsecret-1-0' },
  dunst: { path: onPath('dunst'), install: 'apt-get install dunst' },
  unshare: {
    path: canUnshare() ? 'unshare' : undefined,
    install: 'apt-get install util-linux, and allow user namespaces',
  },
  nftables: { path: onPath('nft'), install: 'apt-get install nftables iproute2' },
  faketime: { path: onPath('faketime'), install: 'apt-get install faketime' },
  tinyproxy: { path: onPath('tinyproxy'), install: 'apt-get install tinyproxy-bin' },
  postgres: {
    // Debian keeps the server's programs off the search path.
    path: globSync('/usr/lib/postgresql/*/bin/postgres').at(-1) ?? onPath('postgres'),
    install: 'apt-get install postgresql',
  },
  redis: { path: onPath('redis-server'), install: 'apt-get install redis-server' },
  sshd: {
    // macOS has one too, but the tests drive it with Linux's tools.
    path: process.platform === 'linux' ? onPath('ssh') && onPath('sshd') : undefined,
    install: 'on Linux, apt-get install openssh-client openssh-server',
  },
  electron: { path: electron, install: 'npx install-electron' },
  window: { path: hasShell ? electron : chromium, install: 'npx install-electron, or apt-get install chromium' },
  display: { path: hasDisplay ? 'present' : undefined, install: 'apt-get install xvfb xauth' },
  synapse: {
    path:
      existing(path.join(toolCache, 'synapse/bin/register_new_matrix_user')) &&
      path.join(toolCache, 'synapse/bin/python'),
    install: 'bash scripts/install-homeservers.sh synapse',
  },
  dendrite: {
    path: existing(path.join(toolCache, 'dendrite/dendrite')),
    install: 'bash scripts/install-homeservers.sh dendrite',
  },
}

/** Says why a suite is skipped. Where every program is required, as in .ci/run, that is a failure. */
export function skipBecause(reason) {
  if (process.env.FEDLENS_REQUIRE_PROGRAMS === '1') throw new Error(reason)
  process.stderr.write(`Skipped: ${reason}\n`)
  return true
}

/** Whether a suite has to be skipped, for `describe.skipIf` and `test.skip`. It names the command that installs what is absent. */
export function lacks(suite, ...names) {
  const absent = names.filter((name) => !programs[name].path)
  if (absent.length === 0) return false
  return skipBecause(`${suite} needs ${absent.map((name) => `${name} (${programs[name].install})`).join(' and ')}`)
}
