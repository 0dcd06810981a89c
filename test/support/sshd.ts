import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { userInfo } from 'node:os'
import path from 'node:path'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'

export const PASSPHRASE = 'open sesame'

function isRunning(pid) {
  const state = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim()
  return state !== '' && !state.startsWith('Z')
}

/**
 * A real sshd on loopback that runs no command and forwards only to `ports` there, and an `ssh` that knows it. ssh finds its home in the
 * user database, so `env.PATH` leads to a wrapper that gives the real one a configuration of its own. Its hosts:
 *
 * - `box` and `twin` work, and `behind` does by a ProxyJump.
 * - `busy` has all the settings that suit only a login by hand, and `shared` a ControlMaster.
 * - `unknown` and `behind-unknown` meet a key that is not in known_hosts, and `changed` and `lax` another than is.
 * - `stranger` has a key that is not authorised, and `locked` one with a passphrase. `down` has no sshd.
 * - `nameless` cannot be resolved, which takes no resolver to find out.
 */
export async function startSshd(ports) {
  // As root, Debian's sshd wants the empty folder that its service would have made.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 })
  const user = userInfo().username
  const folder = scratchDir()
  const at = (name) => path.join(folder, name)
  const write = (name, text, mode = 0o644) => (writeFileSync(at(name), text, { mode }), at(name))
  const read = (name) => readFileSync(at(name), 'utf8')
  function newKey(name, passphrase = '') {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-a', '1', '-N', passphrase, '-f', at(name)])
    return read(`${name}.pub`)
  }

  const [port, closedPort] = [await reservePort(), await reservePort()]
  const [hostKey, otherKey] = [newKey('host'), newKey('other')]
  const places = [port, ...ports].flatMap((each) => [`127.0.0.1:${each}`, `localhost:${each}`])
  write('authorized_keys', newKey('id') + newKey('locked', PASSPHRASE))
  write('known_hosts', `known ${hostKey}changed ${otherKey}`)
  write('sshd.log', '')
  write('runs', '')
  write(
    'sshd_config',
    `ListenAddress 127.0.0.1:${port}
    HostKey ${at('host')}
    AuthorizedKeysFile ${at('authorized_keys')}
    PidFile none
    StrictModes no
    UsePAM no
    MaxSessions 0
    PasswordAuthentication no
    KbdInteractiveAuthentication no
    PermitOpen ${places.join(' ')}`,
  )
  write(
    'config',
    `Host behind
      ProxyJump box
    Host behind-unknown
      ProxyJump unknown
    Host busy
      LocalForward 127.0.0.1:${port} 127.0.0.1:${closedPort}
      ExitOnForwardFailure yes
      RemoteCommand false
      RequestTTY force
      PermitLocalCommand yes
      LocalCommand echo hello
      ForkAfterAuthentication yes
      StdinNull yes
      LogLevel QUIET
    Host busy shared
      ControlMaster auto
      ControlPath ${at('master-%n')}
      ControlPersist 60
    Host unknown
      HostKeyAlias unknown
    Host changed lax
      HostKeyAlias changed
    Host lax
      StrictHostKeyChecking no
    Host stranger
      IdentityFile ${at('other')}
    Host locked
      IdentityFile ${at('locked')}
    Host * !stranger !locked
      IdentityFile ${at('id')}
    Host nameless
      HostName ::1
      AddressFamily inet
    Host down
      Port ${closedPort}
    Host *
      HostName 127.0.0.1
      Port ${port}
      User ${user}
      HostKeyAlias known
      UserKnownHostsFile ${at('known_hosts')}
      GlobalKnownHostsFile /dev/null
      IdentitiesOnly yes
      IdentityAgent none`,
  )
  mkdirSync(at('bin'))
  const realSsh = execFileSync('sh', ['-c', 'command -v ssh'], { encoding: 'utf8' }).trim()
  write('bin/ssh', `#!/bin/sh\necho "$$ $*" >>${at('runs')}\nexec ${realSsh} -F ${at('config')} "$@"\n`, 0o755)

  const args = ['-D', '-f', at('sshd_config'), '-E', at('sshd.log')]
  const stop = await startDaemon(programs.sshd.path, args, port)

  /** Every ssh that the wrapper has started, as `{ pid, args }`. */
  const runs = () => Array.from(read('runs').matchAll(/^(\d+) (.*)$/gm), ([, pid, args]) => ({ pid: +pid, args }))
  const ended = new Set()
  function running() {
    for (const { pid } of runs()) if (!ended.has(pid) && !isRunning(pid)) ended.add(pid)
    return runs().filter(({ pid }) => !ended.has(pid))
  }
  return {
    user,
    port,
    ssh: at('bin/ssh'),
    env: { PATH: `${at('bin')}${path.delimiter}${process.env.PATH}` },
    runs,
    running,
    logins: () => read('sshd.log').split('Accepted publickey').length - 1,
    knownHosts: () => read('known_hosts'),
    /** Cuts every connection that is open. */
    drop() {
      for (const { pid, args } of running()) if (args.includes(' -M ')) process.kill(pid, 'SIGKILL')
    },
    stop,
  }
}
