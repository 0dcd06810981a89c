import { existsSync } from 'node:fs'
import { isatty } from 'node:tty'
import type { Command } from 'commander'
import type { Settings } from '../../shared/app/settings.ts'
import { extractServerName } from '../../shared/basics/server-name.ts'
import { listOf, shellQuote } from '../../shared/basics/text.ts'
import {
  plainHttpWarning,
  readSshHost,
  USUAL_LISTENER,
  type HomeserverAddress,
  type SignInRole,
} from '../../shared/homeserver/homeserver.ts'
import type { ContextOptions } from '../core/app/context.ts'
import { serversWithLogin } from '../core/app/paths.ts'
import { readAddress } from '../core/homeserver-api/sign-in.ts'
import type { Credentials } from '../features/homeserver/sign-in/credentials.ts'
import type { SharedSession } from '../features/homeserver/sign-in/refresh.ts'
import { LoginFile, type SavedLogin } from '../features/homeserver/sign-in/saved-logins.ts'
import type { SshOptions } from '../features/homeserver/transport.ts'
import {
  credentialFlagsOf,
  dataDirOf,
  invocationOf,
  settingsOf,
  usageError,
  withoutQuery,
  type CommonFlags,
  type HomeserverFlags,
} from './flags.ts'
import { printNotice } from './output.ts'

const WHOSE = { admin: "an admin's", user: "your own or an admin's" }

export type SignInFlags = CommonFlags & HomeserverFlags

export function addHomeserverFlags(command: Command, role: SignInRole = 'admin'): Command {
  return command
    .option('--homeserver <url>', "your homeserver's URL or name (default: the one that `fedlens login` saved)")
    .option('--ssh <host>', `connect through this SSH host, which then opens the URL (default: ${USUAL_LISTENER})`)
    .option('--token-file <file>', `a file that contains ${WHOSE[role]} access token (or set FEDLENS_TOKEN)`)
    .option('--user <name>', `log in as this ${role} instead, with the password in FEDLENS_PASSWORD`)
}

/** Where a command signs in, and how. The demo has no credentials, and an address only to pick one of its servers. */
export interface SignInTarget {
  address: string | undefined
  credentials: Credentials | null
  ssh: SshOptions | null
  /** The saved sign-in that stands for the flags that were not given. */
  saved: SavedLogin | null
  /** For the connection to the homeserver alone. */
  network: Partial<Settings>
}

/** ssh prompts on the terminal itself, wherever the output goes. */
const sshOptionsFor = (host: string | null | undefined): SshOptions | null =>
  typeof host === 'string' ? { host: readSshHost(host), tell: isatty(0) || isatty(2) ? printNotice : undefined } : null

/** A secret is never a flag's value: that would show in the process list and the shell's history. */
export function givenCredentials({ tokenFile, user }: HomeserverFlags): Credentials | null {
  const { FEDLENS_TOKEN: token, FEDLENS_PASSWORD: password } = process.env
  if (tokenFile !== undefined && user !== undefined) throw usageError('Give --token-file or --user, but not both.')
  if (tokenFile !== undefined) return { kind: 'token-file', file: tokenFile }
  if (user === undefined) return token ? { kind: 'token', token } : null
  if (!password) throw usageError('With --user, put the password in FEDLENS_PASSWORD.')
  return { kind: 'password', user, password }
}

export const loginFilesOf = (flags: CommonFlags) =>
  serversWithLogin(dataDirOf(flags)).map((server) => new LoginFile(dataDirOf(flags), server))

/** The saved sign-ins that `--homeserver` and `--ssh` fit. With neither flag, all do. */
export function loginsMatching(flags: SignInFlags): LoginFile[] {
  const { homeserver } = flags
  const ssh = sshOptionsFor(flags.ssh)
  const name = homeserver?.includes('://') ? null : extractServerName(homeserver ?? '')?.name
  const url = homeserver === undefined ? null : readAddress(homeserver).url
  return loginFilesOf(flags).filter((file) => {
    const saved = file.readIfIntact()
    const isNamed = url === null || file.serverName === name || saved?.url === url
    return isNamed && (!ssh || saved?.sshHost === ssh.host)
  })
}

export function describeNoLogin(flags: CommonFlags): string {
  const names = serversWithLogin(dataDirOf(flags))
  return names.length > 0
    ? `No sign-in is saved for this address. You are signed in to ${listOf(names)}.`
    : 'No sign-in is saved.'
}

/** Null if there is none. `how` says how the user picks among several. */
export function onlyLogin(files: LoginFile[], how: string): LoginFile | null {
  if (files.length <= 1) return files[0] ?? null
  throw usageError(`You are signed in to ${listOf(files.map(({ serverName }) => serverName))}. Pick one ${how}.`)
}

export function sharedSessionOf(saved: HomeserverAddress & { serverName: string }, flags: CommonFlags): SharedSession {
  const { serverName } = saved
  const words = ['fedlens', 'login', serverName, ...(flags.dataDir === undefined ? [] : ['--data-dir', flags.dataDir])]
  return new LoginFile(dataDirOf(flags), serverName).sharedSession(saved, words.map(shellQuote).join(' '))
}

/** `credentials` replace the saved session. */
export function savedTarget(
  saved: SavedLogin,
  flags: CommonFlags,
  credentials: Credentials | null = null,
): SignInTarget {
  return {
    address: saved.url,
    credentials: credentials ?? { kind: 'saved', session: saved.session, shared: sharedSessionOf(saved, flags) },
    ssh: sshOptionsFor(saved.sshHost),
    saved,
    network: { ...saved.network, ...networkToSave(flags) },
  }
}

export const networkToSave = ({ ca, connectTo }: CommonFlags): SavedLogin['network'] => ({
  ...(ca !== undefined && { caFile: ca }),
  ...(connectTo && { connectTo }),
})

export function givenTarget({ homeserver, ssh }: HomeserverFlags, credentials: Credentials): SignInTarget {
  const target = {
    address: homeserver ?? USUAL_LISTENER,
    credentials,
    ssh: sshOptionsFor(ssh),
    saved: null,
    network: {},
  }
  const warning = plainHttpWarning(target.address, target.ssh?.host)
  if (warning) printNotice(warning)
  return target
}

/** An address with credentials uses nothing that is saved, so such a command means the same on every computer. */
export function signInTargetOf(command: Command, role: SignInRole): SignInTarget {
  const flags = command.optsWithGlobals<SignInFlags>()
  if (flags.demo) {
    if (flags.ssh !== undefined) throw usageError('Give --ssh HOST or --demo, but not both.')
    printNotice('This is the demo homeserver. It starts afresh with every command.')
    return { address: flags.homeserver, credentials: null, ssh: null, saved: null, network: {} }
  }
  const hasAddress = flags.homeserver !== undefined || flags.ssh !== undefined
  if (!hasAddress && loginFilesOf(flags).length === 0)
    throw usageError('Give --homeserver URL, or --demo to try this without one. Or sign in once: fedlens login SERVER')
  const credentials = givenCredentials(flags)
  if (hasAddress && credentials) return givenTarget(flags, credentials)

  const saved = onlyLogin(loginsMatching(flags), 'with --homeserver NAME')?.read()
  if (saved && credentials?.kind === 'token') printNotice('Using FEDLENS_TOKEN in place of the saved sign-in.')
  if (saved) return savedTarget(saved, flags, credentials)
  const where = [withoutQuery(flags.homeserver ?? ''), ...(flags.ssh === undefined ? [] : ['--ssh', flags.ssh])]
  throw usageError(
    `${describeNoLogin(flags)} Give ${WHOSE[role]} access token, with --token-file FILE or in FEDLENS_TOKEN. ` +
      `Or sign in once: fedlens login ${where.filter(Boolean).map(shellQuote).join(' ')}`,
  )
}

/** A saved key stands for `--origin` and `--signing-key`. One that has moved must not stop the command. */
function savedSigning({ serverName, signingKeyFile }: SavedLogin, flags: CommonFlags): Partial<Settings> {
  if (flags.origin !== undefined && extractServerName(flags.origin)?.name !== serverName.toLowerCase()) return {}
  if (flags.signingKey !== undefined) return { origin: serverName }
  if (signingKeyFile === null) return {}
  if (existsSync(signingKeyFile)) return { origin: serverName, signingKeyFile }
  printNotice(`The saved signing key ${signingKeyFile} is gone, so nothing is signed. Give fedlens login its new path.`)
  return {}
}

/** The context of a command whose saved sign-in stands for flags. The commands that it suggests need none either. */
export function contextOptionsFor(command: Command, target: SignInTarget | null): Partial<ContextOptions> {
  if (!target?.saved) return {}
  const flags = command.optsWithGlobals<SignInFlags>()
  const settings = { ...savedSigning(target.saved, flags), ...settingsOf(flags) }
  const given = invocationOf(command)
  const address = given.savedLogins.length > 1 ? ['--homeserver', target.saved.serverName] : []
  const isSaved = target.credentials?.kind === 'saved'
  const signIn = isSaved ? { address, credentials: [] } : { address: [], credentials: credentialFlagsOf(flags) }
  return {
    flags: settings,
    invocation: {
      ...given,
      signIn,
      savedLogin: isSaved ? { hasKey: settings.signingKeyFile !== flags.signingKey } : null,
    },
  }
}
