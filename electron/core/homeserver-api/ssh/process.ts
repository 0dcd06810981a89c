import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { codeOf, messageOf } from '../../../../shared/basics/errors.ts'
import { within } from '../../net/deadline.ts'

const IS_WINDOWS = process.platform === 'win32'
const MAX_SAID = 16_384
/** A ProxyCommand may keep ssh's error stream open after ssh has ended. */
const LAST_WORDS_MS = 250
const POLL_MS = 15

/**
 * Runs ssh until its own input closes, which happens however Fedlens ends, and then removes the control socket's
 * folder. Ctrl-C and a hang-up reach every process on the terminal, and Fedlens then needs the tunnel to clean up.
 * Arguments: that folder; 0 to end the whole process group, or nothing for ssh alone; ssh's own.
 */
const LIFELINE = `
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

export interface Launch {
  /** ssh may ask its questions on the terminal. Otherwise it has no way to ask any. */
  mayPrompt?: boolean
  /** The folder of its control socket. It then ends with Fedlens, and the folder with it. */
  folder?: string
}

/** One run of the system's ssh. */
export class SshProcess {
  readonly child: ChildProcessWithoutNullStreams
  /** Its exit code, once its last words are in `said`. */
  readonly ended: Promise<number | null>
  /** The end of its error stream, and the length of all of it. */
  said = ''
  saidInAll = 0
  hasEnded = false
  isMissing = false
  readonly #hasLifeline: boolean

  constructor(args: readonly string[], { mayPrompt = false, folder }: Launch = {}) {
    // BatchMode does not reach the ssh of a ProxyJump. With no terminal and no askpass program, that cannot ask either.
    const options = mayPrompt
      ? {}
      : { detached: !IS_WINDOWS, windowsHide: true, env: { ...process.env, SSH_ASKPASS_REQUIRE: 'never' } }
    this.#hasLifeline = folder !== undefined
    const child =
      folder === undefined
        ? spawn('ssh', args, options)
        : spawn('/bin/sh', ['-c', LIFELINE, 'fedlens-ssh', folder, mayPrompt ? '' : '0', ...args], options)
    this.child = child
    child.stdin.on('error', () => child.stdin.destroy())
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.said = (this.said + text).slice(-MAX_SAID)
      this.saidInAll += text.length
    })

    const closed = new Promise((resolve) => child.once('close', resolve))
    this.ended = new Promise<number | null>((resolve) => {
      child.once('exit', resolve).on('error', (error) => {
        this.isMissing = codeOf(error) === 'ENOENT'
        this.said += messageOf(error)
        resolve(null)
      })
    }).then(async (code) => {
      await within(LAST_WORDS_MS, closed, null)
      child.stderr.destroy()
      this.hasEnded = true
      return code
    })
  }

  get isRunning(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null
  }

  /** What it has said since `saidInAll` had this value. */
  saidSince(start: number): string {
    return start < this.saidInAll ? this.said.slice(start - this.saidInAll) : ''
  }

  /** Waits for a sign of progress. False if it ends first, or the time is up. */
  async reaches(isThere: () => boolean, timeoutMs: number): Promise<boolean> {
    const endsAt = performance.now() + timeoutMs
    while (!isThere()) {
      if (this.hasEnded || performance.now() > endsAt) return false
      await sleep(POLL_MS)
    }
    return true
  }

  stop(): void {
    this.child.stdin.destroy()
    if (!this.#hasLifeline) this.child.kill()
  }
}
