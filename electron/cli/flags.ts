import path from 'node:path'
import { InvalidArgumentError, type Command } from 'commander'
import { DEFAULT_SETTINGS, type Settings } from '../../shared/app/settings.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import type { Invocation } from '../../shared/report/command.ts'
import { defaultDataDir, serversWithLogin } from '../core/app/paths.ts'
import { hasPassword, withoutPassword } from '../core/net/proxy.ts'
import type { Account } from '../features/homeserver/account.ts'
import type { AdminSession } from '../features/homeserver/session.ts'
import { printNotice } from './output.ts'

/** The flags that every command takes, as commander names them. */
export interface CommonFlags {
  json?: boolean
  dataDir?: string
  dns?: string
  proxy?: string
  ca?: string
  allowPrivate?: boolean
  timeout?: number
  connectTo?: string[]
  ignoreBackoff?: boolean
  origin?: string
  signingKey?: string
  concurrency?: number
  rate?: number
}

/** The flags of a command that signs in. */
export interface HomeserverFlags {
  homeserver?: string
  ssh?: string
  tokenFile?: string
  user?: string
  demo?: boolean
}

/** Ends the command with exit code 2. */
export const usageError = (message: string) => new FedlensError('invalid-input', message)

/** A parser for an option's value. */
export function numberBetween(min: number, max: number, kind: 'whole number' | 'number' = 'whole number') {
  return (text: string): number => {
    const value = text.trim() === '' ? NaN : Number(text)
    if (value >= min && value <= max && (kind === 'number' || Number.isInteger(value))) return value
    throw new InvalidArgumentError(`Give a ${kind} from ${min} to ${max}.`)
  }
}

function proxyAddress(url: string): string {
  if (hasPassword(url))
    printNotice(
      'Other users of this computer can see the password after --proxy. Put it in FEDLENS_PROXY_PASSWORD instead.',
    )
  return url
}

const absolute = (file: string) => path.resolve(file)
export const collect = (value: string, values: string[] = []) => [...values, value]

export function addCommonFlags(program: Command): Command {
  const { timeoutSeconds, concurrency, rate } = DEFAULT_SETTINGS
  return program
    .option('--json', 'print the result as JSON')
    .option('--data-dir <dir>', 'keep the database in this folder', absolute)
    .option('--dns <ip[:port]>', "use this DNS resolver instead of the system's")
    .option(
      '--proxy <url>',
      "connect through this HTTP proxy; set FEDLENS_PROXY_PASSWORD for its user's password",
      proxyAddress,
    )
    .option('--ca <file>', 'trust the certificates in this PEM file too', absolute)
    .option('--allow-private', 'connect to private, loopback and link-local addresses')
    .option(
      '--timeout <seconds>',
      `timeout for each lookup, connection and request (default: ${timeoutSeconds})`,
      numberBetween(0.001, 600, 'number'),
    )
    .option(
      '--connect-to <host:port:host:port>',
      'connect to another host and port, as in curl; may be repeated',
      collect,
    )
    .option('--ignore-backoff', 'also try servers that Fedlens is backing off from')
    .option('--origin <name>', 'sign requests as this server')
    .option('--signing-key <file>', 'the Synapse signing key of that server', absolute)
    .option(
      '--concurrency <n>',
      `how many servers a sweep tries at once (default: ${concurrency})`,
      numberBetween(1, 100_000),
    )
    .option(
      '--rate <n>',
      `the most servers that a sweep starts per second (default: ${rate})`,
      numberBetween(0.1, 100_000, 'number'),
    )
}

export const dataDirOf = ({ dataDir }: CommonFlags) => dataDir ?? defaultDataDir()

/** The settings that were given, and no others. */
export function settingsOf(flags: CommonFlags): Partial<Settings> {
  const { dns, proxy, allowPrivate, connectTo, ignoreBackoff, origin, concurrency, rate } = flags
  const renamed = { caFile: flags.ca, timeoutSeconds: flags.timeout, signingKeyFile: flags.signingKey }
  const settings: Partial<Settings> = {
    dns,
    proxy,
    allowPrivate,
    connectTo,
    ignoreBackoff,
    origin,
    concurrency,
    rate,
    ...renamed,
  }
  return Object.fromEntries(Object.entries<unknown>(settings).filter(([, value]) => value !== undefined))
}

const flag = (name: string, value: string | number | undefined) => (value === undefined ? [] : [name, String(value)])

/** Standard input, and a shell's `<(…)`, can be read only once. */
export const isReadOnce = (file: string) => file === '-' || /^\/(dev|proc)\/(stdin$|(\w+\/)?fd\/)/.test(file)

/** A URL copied from a client's request may end in a token. Fedlens uses no part of its query. */
export const withoutQuery = (address: string) => address.replace(/\?.*/s, '')

export const credentialFlagsOf = ({ tokenFile, user }: HomeserverFlags) =>
  tokenFile !== undefined && isReadOnce(tokenFile)
    ? null
    : [...flag('--token-file', tokenFile && path.resolve(tokenFile)), ...flag('--user', user)]

function signInOf(flags: HomeserverFlags): Invocation['signIn'] {
  const { homeserver, ssh } = flags
  if (homeserver === undefined && ssh === undefined) return null
  const address = [...flag('--homeserver', homeserver && withoutQuery(homeserver)), ...flag('--ssh', ssh)]
  return { address, credentials: credentialFlagsOf(flags) }
}

/** What a printed command may keep of this one's flags. */
export function invocationOf(command: Command): Invocation {
  const flags = command.optsWithGlobals<CommonFlags & HomeserverFlags>()
  const keyFile = flags.signingKey ?? null
  return {
    realm: flags.demo ? 'demo' : 'own',
    storage: flag('--data-dir', flags.dataDir),
    network: [
      ...flag('--dns', flags.dns),
      ...flag('--proxy', flags.proxy && withoutPassword(flags.proxy)),
      ...flag('--ca', flags.ca),
      ...(flags.allowPrivate ? ['--allow-private'] : []),
      ...(flags.connectTo ?? []).flatMap((rule) => flag('--connect-to', rule)),
      ...flag('--timeout', flags.timeout),
      ...flag('--concurrency', flags.concurrency),
      ...flag('--rate', flags.rate),
    ],
    origin: flags.origin ?? null,
    signingKeyFile: keyFile !== null && isReadOnce(keyFile) ? null : keyFile,
    signIn: signInOf(flags),
    adminOf: null,
    userOf: null,
    savedLogins: serversWithLogin(dataDirOf(flags)),
    savedLogin: null,
  }
}

/** The same, once the command has signed in to the admin API. */
export const adminInvocation = ({ context, serverName }: AdminSession): Invocation => ({
  ...context.invocation,
  adminOf: serverName,
})

export const accountInvocation = ({ context, admin, serverName }: Account): Invocation =>
  admin ? adminInvocation(admin) : { ...context.invocation, userOf: serverName }
