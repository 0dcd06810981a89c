import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { AdminError } from '../admin-error.ts'
import { CONTAINER_ADVICE } from '../refusals.ts'

export const KEY_CHANGED = /REMOTE HOST IDENTIFICATION HAS CHANGED/
export const LOGGED_IN = /^Authenticated to /m

const MAX_LINES = 8
/** Reports of success, and the boilerplate around the warning of a changed key. */
const NOISE =
  /^(Authenticated to |Transferred: |Bytes per second|OpenSSH_|debug\d|@+$|IT IS POSSIBLE|Someone could be|It is also possible|Please contact|Add correct host key|remove with:|ssh-keygen -f)/

interface SshErrorPattern {
  pattern: RegExp
  advice: string
  /** Replaces `advice` where ssh was not allowed to prompt. */
  adviceWithoutPrompt?: string
  /** Plain `ssh HOST` is the next step. */
  suggestsCommand?: true
  /** The listener may be in a container. */
  mayBeInContainer?: true
}

const NO_LISTENER = "Give the address of Synapse's listener as the SSH host sees it, usually http://localhost:8008."
const NO_FORWARDING =
  'Allow it with AllowTcpForwarding and PermitOpen in its sshd_config, and look for a restriction in authorized_keys.'

/** The first that matches wins. */
const ERROR_PATTERNS: SshErrorPattern[] = [
  {
    pattern: KEY_CHANGED,
    advice:
      "Someone may be intercepting the connection. Ask the host's admin whether its key was replaced, and only then " +
      'remove the old one from known_hosts.',
  },
  {
    pattern: /Host key verification failed/,
    advice: "ssh does not trust this host's key. Connect once in a terminal, and compare the fingerprint:",
    suggestsCommand: true,
  },
  {
    pattern: /Permission denied \(|Too many authentication failures/,
    advice: 'Check the user name and the key. This command must work in a terminal:',
    adviceWithoutPrompt:
      'ssh cannot ask for a password or a passphrase here, so it needs a key that is in its agent (ssh-add). ' +
      'Check that this works in a terminal without a prompt:',
    suggestsCommand: true,
  },
  { pattern: /Could not resolve hostname/, advice: 'Check the spelling, or its entry in your SSH configuration.' },
  { pattern: /administratively prohibited/, advice: `The SSH server forbids this forwarding. ${NO_FORWARDING}` },
  {
    pattern: /open failed: connect failed/,
    advice: `Nothing answers at that address on the SSH host. ${NO_LISTENER}`,
    mayBeInContainer: true,
  },
  // Only the ControlMaster learns the reason, and here that is the user's own process.
  {
    pattern: /Session open refused by peer/,
    advice: `Either nothing answers at that address on the SSH host, or the SSH server forbids forwarding. ${NO_LISTENER}`,
    mayBeInContainer: true,
  },
  { pattern: /connect to host/, advice: 'Check that the host is up, and that its SSH port is the right one.' },
]

/** What ssh said that is worth repeating, a line each. */
export function linesOf(stderr: string): string[] {
  const lines = stderr.split(/[\r\n]+/).map((line) => line.trim())
  return lines.filter((line) => line !== '' && !NOISE.test(line)).map((line) => line.replace(/^@\s+(.*?)\s+@$/, '$1'))
}

/** On one line, since it may contain the remote host's banner. */
function quote(stderr: string): string {
  const lines = [...new Set(linesOf(stderr))].slice(-MAX_LINES)
  return lines.length > 0 ? `ssh said: "${lines.map((line) => excerpt(line, 300)).join(' ')}"` : 'ssh gave no reason.'
}

/** `host` has been through `readSshHost`, so it is safe to paste. */
const sshCommand = (host: string) => `ssh ${host.includes('[') ? `'${host}'` : host}`

/** `what` is a sentence on what failed. */
export function sshFailure(what: string, stderr: string, host: string, mayPrompt: boolean): AdminError {
  const known = ERROR_PATTERNS.find((each) => each.pattern.test(stderr))
  const advice = (mayPrompt ? undefined : known?.adviceWithoutPrompt) ?? known?.advice ?? ''
  const next = known?.mayBeInContainer
    ? CONTAINER_ADVICE
    : { text: '', command: known?.suggestsCommand ? sshCommand(host) : null }
  return new AdminError('unreachable', {
    text: `${what} ${quote(stderr)} ${advice} ${next.text}`.trim(),
    command: next.command,
  })
}

export function sshTimeout(stderr: string, host: string, timeoutMs: number): AdminError {
  const words = linesOf(stderr).length > 0 ? ` ${quote(stderr)}` : ''
  return new AdminError('unreachable', {
    text: `ssh did not log in to ${host} within ${formatDuration(timeoutMs)}.${words} Run this in a terminal to see where it stops:`,
    command: sshCommand(host),
  })
}

export function sshMissing(host: string): AdminError {
  return new AdminError(
    'unreachable',
    `Cannot open a tunnel to ${host}: ssh is not installed, or is not on the PATH. Install the OpenSSH client.`,
  )
}
