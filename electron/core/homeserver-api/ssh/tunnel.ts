import { existsSync, mkdtempSync } from 'node:fs'
import type { Socket } from 'node:net'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import pLimit from 'p-limit'
import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { readSshHost } from '../../../../shared/homeserver/homeserver.ts'
import { formatHostPort, type HostPort } from '../../net/connect-to.ts'
import { AdminError } from '../admin-error.ts'
import type { HttpClient, ApiReply, ApiRequest } from '../http-client.ts'
import { KEY_CHANGED, linesOf, LOGGED_IN, sshFailure, sshMissing, sshTimeout } from './failures.ts'
import { socketOf, SshProcess, type SshLaunchOptions } from './process.ts'

/** A connection, a handshake and an authentication. */
const LOGIN_STEPS = 3
/** As long as sshd gives a person, by default. */
const PROMPT_MS = 2 * MINUTE_MS
/** Requests that queued up behind a failed login must not each try another: servers ban for that. */
const LOGIN_RETRY_MS = 2 * SECOND_MS
/** What ssh says just before it ends goes into the error, and is not shown twice. */
const RELAY_MS = 300

export interface TunnelOptions {
  host: string
  /** For one step. */
  timeoutMs: number
  /** Shows a line to a person at a terminal, who may then answer ssh's prompts. Without it, ssh asks nothing. */
  tell?: (line: string) => void
  /** Whether ssh can carry many connections on one login. On Windows it cannot. */
  canShare?: boolean
}

/** A login that several connections share. `master` is null where that is the user's own ControlMaster. */
interface SshLogin {
  options: string[]
  master: SshProcess | null
}

/**
 * Connections from an SSH host. Each is the input and output of an `ssh -W`, so there is no local port that another
 * process could use or take over. It logs in when a connection is wanted, and so again after a drop.
 */
export class SshTunnel {
  readonly host: string
  /** For one step. It follows the user's setting. */
  timeoutMs: number
  readonly #tell: TunnelOptions['tell']
  readonly #canShare: boolean
  readonly #running = new Set<SshProcess>()
  readonly #serially = pLimit(1)
  #own: SshLogin | null = null
  #failedLogin: { error: AdminError; until: number } | null = null
  /** Why the last failed connection failed. */
  #lastForwardError: AdminError | null = null
  #isClosed = false

  constructor({ host, timeoutMs, tell, canShare = process.platform !== 'win32' }: TunnelOptions) {
    this.host = readSshHost(host)
    this.timeoutMs = timeoutMs
    this.#tell = tell
    this.#canShare = canShare
  }

  /** Rejects with an `AdminError` where ssh cannot log in. If the far end refuses, the socket just ends. */
  async connect(target: HostPort): Promise<Socket> {
    const place = formatHostPort(target)
    // A redirect may name any host, and ssh expands variables in this one.
    if (!parseServerName(place)) throw new AdminError('unreachable', `"${excerpt(target.host)}" is not a host name.`)
    return await this.#serially(async () => {
      if (this.#failedLogin && performance.now() < this.#failedLogin.until) throw this.#failedLogin.error
      try {
        return socketOf(await (this.#canShare ? this.#forwardShared(place) : this.#forwardAlone(place)))
      } catch (error) {
        if (error instanceof AdminError) this.#failedLogin = { error, until: performance.now() + LOGIN_RETRY_MS }
        throw error
      }
    })
  }

  /** Repeats a GET once if the tunnel dropped during it. Any other failed connection gets ssh's own error. */
  withSshErrors(http: HttpClient): HttpClient {
    const send = async (request: ApiRequest, mayRepeat: boolean): Promise<ApiReply> => {
      const [earlier, master] = [this.#lastForwardError, this.#own?.master]
      try {
        return await http(request)
      } catch (error) {
        const isCutOff = error instanceof AdminError && error.problem === 'unreachable'
        if (!isCutOff || error === this.#failedLogin?.error) throw error
        if (mayRepeat && master?.isRunning === false) return send(request, false)
        throw this.#lastForwardError === earlier ? error : (this.#lastForwardError ?? error)
      }
    }
    return (request) => send(request, request.method === 'GET')
  }

  /** Ends every ssh. The next connection logs in again. */
  disconnectSsh(): void {
    this.#own = null
    for (const ssh of this.#running) ssh.stop()
  }

  close(): void {
    this.#isClosed = true
    this.disconnectSsh()
  }

  async #forwardShared(place: string): Promise<SshProcess> {
    const { options, master } = this.#own?.master?.isRunning ? this.#own : await this.#logIn()
    const ssh = this.#start([...options, ...asOptions('ControlMaster=no'), '-W', place])
    return this.#recordFailure(ssh, place, master)
  }

  async #forwardAlone(place: string): Promise<SshProcess> {
    const mayPrompt = this.#tell !== undefined
    const options = [...overridesFor(await this.#readConfig(), mayPrompt), ...asOptions('ControlPath=none')]
    const ssh = this.#start([...options, '-W', place], { mayPrompt })
    await this.#awaitLogin(ssh, () => LOGGED_IN.test(ssh.stderr))
    return this.#recordFailure(ssh, place, null)
  }

  async #logIn(): Promise<SshLogin> {
    const config = await this.#readConfig()
    const options = overridesFor(config, false)
    if (config.has('controlpath') && (await this.#runLocally(['-O', 'check'])).code === 0)
      return { options, master: null }

    this.#throwIfClosed()
    const [mayPrompt, folder] = [this.#tell !== undefined, privateFolder()]
    const socket = path.join(folder, 'socket')
    const master = this.#start([...overridesFor(config, mayPrompt), '-M', '-N', '-S', socket], { mayPrompt, folder })
    await this.#awaitLogin(master, () => existsSync(socket))
    return (this.#own = { options: [...options, '-S', socket], master })
  }

  async #awaitLogin(ssh: SshProcess, isLoggedIn: () => boolean): Promise<void> {
    const timeoutMs = Math.max(LOGIN_STEPS * this.timeoutMs, this.#tell ? PROMPT_MS : 0)
    const stopRelaying = this.#relay(ssh)
    const hasLoggedIn = await ssh.waitUntil(isLoggedIn, timeoutMs).finally(stopRelaying)
    // Under StrictHostKeyChecking=no, ssh goes on past a changed key, but refuses its own forwardings. So do we.
    if (hasLoggedIn && !KEY_CHANGED.test(ssh.stderr)) return
    ssh.stop()
    throw hasLoggedIn || ssh.hasEnded ? this.#refusal(ssh) : sshTimeout(ssh.stderr, this.host, timeoutMs)
  }

  /** A prompt goes straight to the terminal, but a banner or "please try again" does not. */
  #relay(ssh: SshProcess): () => void {
    const tell = this.#tell
    if (!tell) return () => undefined
    let waiting = ''
    let relayed = 0
    const timer = setInterval(() => {
      for (const line of linesOf(waiting)) tell(line)
      waiting = ssh.stderrSince(relayed)
      relayed = ssh.stderrLength
    }, RELAY_MS)
    return () => clearInterval(timer)
  }

  /** With a shared login, only the master process reports why a connection failed. */
  #recordFailure(ssh: SshProcess, place: string, master: SshProcess | null): SshProcess {
    const start = master?.stderrLength ?? 0
    void ssh.ended.then((code) => {
      const masterStderr = master?.stderrSince(start) ?? ''
      const stderr = linesOf(masterStderr).length > 0 ? masterStderr : ssh.stderr
      if (code === 0 || ssh.child.killed || linesOf(stderr).length === 0) return
      this.#lastForwardError = sshFailure(`Cannot reach ${place} from ${this.host}.`, stderr, this.host, false)
    })
    return ssh
  }

  async #readConfig(): Promise<SshConfig> {
    const { ssh, code, output } = await this.#runLocally(['-G'])
    if (code !== 0) throw this.#refusal(ssh)
    return parseConfig(output)
  }

  /** Runs an ssh that connects to nothing. */
  async #runLocally(args: string[]): Promise<{ ssh: SshProcess; code: number | null; output: string }> {
    const ssh = this.#start(args)
    const output = text(ssh.child.stdout).catch(() => '')
    const timeoutMs = LOGIN_STEPS * this.timeoutMs
    if (await ssh.waitUntil(() => ssh.hasEnded, timeoutMs)) return { ssh, code: await ssh.ended, output: await output }
    ssh.stop()
    throw sshTimeout(ssh.stderr, this.host, timeoutMs)
  }

  #refusal({ isMissing, stderr }: SshProcess): AdminError {
    if (isMissing) return sshMissing(this.host)
    return sshFailure(`Cannot open a tunnel to ${this.host}.`, stderr, this.host, this.#tell !== undefined)
  }

  #throwIfClosed(): void {
    if (this.#isClosed) throw new AdminError('unreachable', `The tunnel to ${this.host} is closed.`)
  }

  #start(args: string[], launch?: SshLaunchOptions): SshProcess {
    this.#throwIfClosed()
    const ssh = new SshProcess([...args, '--', this.host], launch)
    this.#running.add(ssh)
    void ssh.ended.then(() => this.#running.delete(ssh))
    return ssh
  }
}

/** What `ssh -G` prints: the user's configuration for one host, with its keys in lower case. */
type SshConfig = ReadonlyMap<string, string>

function parseConfig(text: string): SshConfig {
  return new Map(Array.from(text.matchAll(/^(\w+) (.*?)\r?$/gm), ([, key = '', value = '']) => [key, value]))
}

const asOptions = (...options: string[]) => options.flatMap((option) => ['-o', option])

/** These settings suit an interactive login. Here they would take ports, run commands, write into the stream or outlive Fedlens. */
const OVERRIDES = [
  'ClearAllForwardings=yes',
  'RemoteCommand=none',
  'RequestTTY=no',
  'PermitLocalCommand=no',
  'ControlPersist=no',
  'ForwardAgent=no',
  'ForwardX11=no',
]
/** The same, but an ssh before 8.7 refuses their names. */
const OVERRIDES_IF_ON = ['ForkAfterAuthentication', 'StdinNull']
/** Three of these go unanswered before ssh gives a dead connection up. */
const ALIVE_SECONDS = 10

/** What Fedlens overrides. Host keys, identities, ports and jumps are the user's business alone. */
function overridesFor(config: SshConfig, mayPrompt: boolean): string[] {
  return asOptions(
    ...OVERRIDES,
    ...OVERRIDES_IF_ON.filter((name) => config.get(name.toLowerCase()) === 'yes').map((name) => `${name}=no`),
    ...(config.get('serveraliveinterval') === '0' ? [`ServerAliveInterval=${ALIVE_SECONDS}`] : []),
    ...(mayPrompt ? [] : ['BatchMode=yes']),
    // Whatever the user's level, ssh must say when it has logged in, and why it fails.
    'LogLevel=VERBOSE',
  )
}

/** A socket's path has about 100 bytes, and ssh expands `%`, `~` and `$` in it. */
function privateFolder(): string {
  return mkdtempSync(path.join(/^[\w/.-]{1,60}$/.test(tmpdir()) ? tmpdir() : '/tmp', 'fedlens-ssh-'))
}
