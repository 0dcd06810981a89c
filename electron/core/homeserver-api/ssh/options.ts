/** What `ssh -G` prints: the user's configuration for one host, with its keys in lower case. */
export type SshConfig = ReadonlyMap<string, string>

export function parseConfig(text: string): SshConfig {
  return new Map(Array.from(text.matchAll(/^(\w+) (.*?)\r?$/gm), ([, key = '', value = '']) => [key, value]))
}

export const asOptions = (...options: string[]) => options.flatMap((option) => ['-o', option])

/** These suit a login by hand. Here they would take ports, run commands, write into the stream or outlive Fedlens. */
const SET_ASIDE = [
  'ClearAllForwardings=yes',
  'RemoteCommand=none',
  'RequestTTY=no',
  'PermitLocalCommand=no',
  'ControlPersist=no',
  'ForwardAgent=no',
  'ForwardX11=no',
]
/** The same, but an ssh before 8.7 refuses their names. */
const SET_ASIDE_IF_ON = ['ForkAfterAuthentication', 'StdinNull']
/** Three of these go unanswered before ssh gives a dead connection up. */
const ALIVE_SECONDS = 10

/** What Fedlens overrides. Host keys, identities, ports and jumps are the user's business alone. */
export function overridesFor(config: SshConfig, mayPrompt: boolean): string[] {
  return asOptions(
    ...SET_ASIDE,
    ...SET_ASIDE_IF_ON.filter((name) => config.get(name.toLowerCase()) === 'yes').map((name) => `${name}=no`),
    ...(config.get('serveraliveinterval') === '0' ? [`ServerAliveInterval=${ALIVE_SECONDS}`] : []),
    ...(mayPrompt ? [] : ['BatchMode=yes']),
    // Whatever the user's level, ssh must say when it is in, and why it fails.
    'LogLevel=VERBOSE',
  )
}
