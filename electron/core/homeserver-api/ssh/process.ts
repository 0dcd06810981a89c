import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Socket } from 'node:net'
import { Duplex } from 'node:stream'
import { codeOf, messageOf } from '../../../../shared/basics/errors.ts'
import { withTimeout } from '../../net/timeout.ts'

const IS_WINDOWS = process.platform === 'win32'
const MAX_STDERR = 16_384
/** A ProxyCommand may keep ssh's error stream open after ssh has ended. */
const STDERR_GRACE_MS = 250
const POLL_MS = 15

/**
 * Runs ssh until its own input closes, which happens however Fedlens ends, and then removes the control socket's
 * folder. Ctrl-C and a hang-up reach every process on the terminal, and Fedlens then needs the tunnel to clean up.
 * Arguments: that folder; 0 to end the whole process group, or nothing for ssh alone; ssh's own.
 */
const SUPERVISOR_SCRIPT = `
folder=$1 group=$2; shift 2
trap '' INT HUP
ssh "$@" & ssh=$!
trap '' TERM
exec 3<&0 2>/dev/null
{ read -r line <&3; kill "\${group:-$ssh}"; } & watcher=$!
wait $ssh; status=$?
kill -KILL $watcher; wait
rm -f "$folder"/socket*; rmdir "$folder"
exit $status`

export interface SshLaunchOptions {
  /** ssh may prompt on the terminal. Otherwise it cannot prompt at all. */
  mayPrompt?: boolean
  /** The folder of its control socket. It then ends with Fedlens, and the folder with it. */
  folder?: string
}

/** One run of the system's ssh. */
export class SshProcess {
  readonly child: ChildProcessWithoutNullStreams
  /** Its exit code, once `stderr` is complete. */
  readonly ended: Promise<number | null>
  /** The end of its error stream, and the length of all of it. */
  stderr = ''
  stderrLength = 0
  hasEnded = false
  isMissing = false
  readonly #isSupervised: boolean

  constructor(args: readonly string[], { mayPrompt = false, folder }: SshLaunchOptions = {}) {
    // BatchMode does not reach the ssh of a ProxyJump. With no terminal and no askpass program, that cannot ask either.
    const options = mayPrompt
      ? {}
      : { detached: !IS_WINDOWS, windowsHide: true, env: { ...process.env, SSH_ASKPASS_REQUIRE: 'never' } }
    this.#isSupervised = folder !== undefined
    const child =
      folder === undefined
        ? spawn('ssh', args, options)
        : spawn('/bin/sh', ['-c', SUPERVISOR_SCRIPT, 'fedlens-ssh', folder, mayPrompt ? '' : '0', ...args], options)
    this.child = child
    child.stdin.on('error', () => child.stdin.destroy())
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-MAX_STDERR)
      this.stderrLength += text.length
    })

    const closed = new Promise((resolve) => child.once('close', resolve))
    this.ended = new Promise<number | null>((resolve) => {
      child.once('exit', resolve).on('error', (error) => {
        this.isMissing = codeOf(error) === 'ENOENT'
        this.stderr += messageOf(error)
        resolve(null)
      })
    }).then(async (code) => {
      await withTimeout(STDERR_GRACE_MS, closed, null)
      child.stderr.destroy()
      this.hasEnded = true
      return code
    })
  }

  get isRunning(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null
  }

  /** What it wrote to stderr since `stderrLength` had this value. */
  stderrSince(start: number): string {
    return start < this.stderrLength ? this.stderr.slice(start - this.stderrLength) : ''
  }

  /** False if ssh ends before the condition is true, or the time is up. */
  async waitUntil(condition: () => boolean, timeoutMs: number): Promise<boolean> {
    const endsAt = performance.now() + timeoutMs
    while (!condition()) {
      if (this.hasEnded || performance.now() > endsAt) return false
      await sleep(POLL_MS)
    }
    return true
  }

  stop(): void {
    this.child.stdin.destroy()
    if (!this.#isSupervised) this.child.kill()
  }
}

/** The input and output of `ssh -W` as a socket. It ends only after ssh has, so that ssh's reason is known by then. */
export function socketOf(ssh: SshProcess): Socket {
  const { stdin, stdout } = ssh.child
  const stream = new Duplex({
    allowHalfOpen: false,
    read: () => stdout.resume(),
    write: (chunk: Buffer, _encoding, done) => stdin.write(chunk, () => done()),
    final(done) {
      stdin.end()
      done()
    },
    destroy(error, done) {
      ssh.stop()
      stdout.destroy()
      done(error)
    },
  })
  stdout.on('data', (chunk: Buffer) => stream.push(chunk) || stdout.pause())
  stdout.on('error', () => stdout.destroy())
  stdout.once('close', () => {
    // ssh keeps a half-closed connection open until its input ends too.
    stdin.destroy()
    void ssh.ended.then(() => stream.push(null))
  })
  // TLS and HTTP take any stream, and call a socket's own methods only where they exist.
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment
  return stream.on('error', () => stream.destroy()) as Socket
}
