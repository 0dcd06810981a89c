import type { Command } from 'commander'
import { messageOf } from '../../../shared/basics/errors.ts'
import { describeAddress, USUAL_LISTENER } from '../../../shared/homeserver/homeserver.ts'
import { readMetricsUrl } from '../../../shared/homeserver/lag.ts'
import { labelCommand, plainCommand } from '../../../shared/report/command.ts'
import type { Context } from '../../core/app/context.ts'
import { serversWithLogin } from '../../core/app/paths.ts'
import { needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { preferOwnListener } from '../../core/homeserver-api/sign-in.ts'
import { readProcessMetrics } from '../../core/homeserver-api/synapse-metrics.ts'
import { readKeyFile } from '../../core/probe/matrix-network.ts'
import { parseSigningKey } from '../../core/probe/signing.ts'
import { signInAsUser, type Account } from '../../features/homeserver/account.ts'
import type { Credentials } from '../../features/homeserver/sign-in/credentials.ts'
import type { SignInInteraction } from '../../features/homeserver/sign-in/interactive.ts'
import { TokenRefresher } from '../../features/homeserver/sign-in/refresh.ts'
import { LoginFile, type SavedLogin } from '../../features/homeserver/sign-in/saved-logins.ts'
import { isOwnKey, wrongKeyError } from '../../features/room/observe/context.ts'
import { collect, isReadOnce, usageError } from '../flags.ts'
import { print, printJson, printNotice, printParagraph, printTable } from '../output.ts'
import { terminalInteraction } from '../prompts.ts'
import {
  givenCredentials,
  givenTarget,
  loginsMatching,
  networkToSave,
  onlyLogin,
  savedTarget,
  sharedSessionOf,
  type SignInFlags,
} from '../sign-in-flags.ts'
import { connectForCommand, inTerminalWords, signInToAccount } from '../sign-in.ts'
import { withContext } from '../with-context.ts'
import { endSavedSession } from './logout.ts'

interface LoginFlags extends SignInFlags {
  synapseMetrics?: string[]
  admin: boolean
}

export function register(program: Command): void {
  program
    .command('login')
    .description('sign in to your homeserver once, so that other commands need no flags')
    .argument('[server]', "your homeserver's name or URL (default: the saved one)")
    .option('--homeserver <url>', 'the same as the argument')
    .option('--ssh <host>', `connect through this SSH host, which then opens the URL (default: ${USUAL_LISTENER})`)
    .option('--token-file <file>', 'save the access token in this file (or in FEDLENS_TOKEN) instead of signing in')
    .option('--user <name>', 'sign in with a password, which is asked for or read from FEDLENS_PASSWORD')
    .option(
      '--synapse-metrics <url>',
      "save the URL of a Synapse process's metrics; repeat it for each worker",
      collect,
    )
    .option('--no-admin', 'do not ask for admin rights; enough to diagnose rooms')
    .addHelpText('after', "\nWith --signing-key, the key's path is saved too. The key itself stays in your file.")
    .action(run)
}

async function run(server: string | undefined, _options: unknown, command: Command): Promise<void> {
  const given = command.optsWithGlobals<LoginFlags>()
  if (server !== undefined && given.homeserver !== undefined) throw usageError('Name the homeserver once.')
  const flags = { ...given, homeserver: server ?? given.homeserver }
  const metricsUrls = flags.synapseMetrics && [...new Set(flags.synapseMetrics.map(readMetricsUrl))]
  if (flags.signingKey !== undefined) {
    if (isReadOnce(flags.signingKey)) throw usageError("Only the key's path is saved, so --signing-key must be a file.")
    parseSigningKey(readKeyFile(flags.signingKey))
  }
  const known = onlyLogin(loginsMatching(flags), 'by its name: fedlens login SERVER')?.readIfIntact() ?? null
  if (!known && flags.homeserver === undefined && flags.ssh === undefined)
    throw usageError('Name your homeserver, as in: fedlens login example.org')

  await withContext(command, async (context) => {
    const addsSettings = metricsUrls !== undefined || flags.signingKey !== undefined
    const account =
      (known && addsSettings && (await resume(context, known, flags))) || (await signInAnew(context, known, flags))
    const file = new LoginFile(context.dataDir, account.serverName)
    if (metricsUrls) await saveMetrics(account, file, metricsUrls)
    try {
      if (flags.signingKey !== undefined) await saveKey(account, file, flags.signingKey)
    } finally {
      show(account, file, flags)
    }
  })
}

/** Adding a key or metrics to a sign-in that works needs no new one. */
async function resume(context: Context, known: SavedLogin, flags: LoginFlags): Promise<Account | null> {
  if (flags.tokenFile !== undefined || flags.user !== undefined || !flags.admin) return null
  return signInToAccount(context, savedTarget(known, flags)).catch((error: unknown) => {
    if (needsSignIn(error)) return null
    throw error
  })
}

async function credentialsOf(flags: LoginFlags, interaction: SignInInteraction): Promise<Credentials> {
  const asksPassword = flags.user !== undefined && flags.tokenFile === undefined && !process.env.FEDLENS_PASSWORD
  const given = asksPassword
    ? { kind: 'password' as const, ...(await interaction.askPassword()) }
    : givenCredentials(flags)
  if (given?.kind === 'token') printNotice('Using the access token in FEDLENS_TOKEN.')
  return given?.kind === 'password' ? { ...given, mayRefresh: true } : (given ?? { kind: 'interactive', interaction })
}

/** A server's name stands for its saved address. The session that the new one replaces is ended. */
async function signInAnew(context: Context, known: SavedLogin | null, flags: LoginFlags): Promise<Account> {
  const interaction = terminalInteraction(context.signal, { wantsAdmin: flags.admin, user: flags.user })
  context.onClose(() => interaction.close())
  const credentials = await credentialsOf(flags, interaction)
  const isAtSavedAddress = known && (flags.ssh !== undefined || !flags.homeserver?.includes('://'))
  const target = isAtSavedAddress ? savedTarget(known, flags, credentials) : givenTarget(flags, credentials)
  const connection = await connectForCommand(context, target)
  const { address = USUAL_LISTENER } = target
  const best = target.ssh ? await preferOwnListener(connection.http, address) : address
  const account = await signInAsUser(context, connection, 'own', best, credentials).catch((error: unknown) => {
    throw inTerminalWords(error, flags.homeserver)
  })
  interaction.close()

  const { serverName, userId, url, session } = account
  const file = new LoginFile(context.dataDir, serverName)
  const network = { ...target.saved?.network, ...networkToSave(flags) }
  const signedIn = { format: 1, serverName, userId, url, sshHost: connection.sshHost, network, session } as const
  const replaced = await file.replace((saved) => ({ signingKeyFile: null, metricsUrls: [], ...saved, ...signedIn }))
  connection.cleanup.keepSession()
  connection.refresher = new TokenRefresher(account, session, sharedSessionOf(signedIn, flags))
  if (replaced?.session.isOurs && replaced.session.token !== session.token)
    await endSavedSession(context, replaced, flags)
  return account
}

/** A process that does not answer now may only be restarting, so its URL is saved too. */
async function saveMetrics({ connection, serverName }: Account, file: LoginFile, metricsUrls: string[]): Promise<void> {
  await file.replace((saved) => saved && { ...saved, metricsUrls })
  const read = (url: string) => readProcessMetrics(connection.httpWithoutPauses, url, serverName)
  await Promise.all(metricsUrls.map((url) => read(url).catch((error: unknown) => printNotice(messageOf(error)))))
}

async function saveKey(account: Account, file: LoginFile, signingKeyFile: string): Promise<void> {
  const key = parseSigningKey(readKeyFile(signingKeyFile))
  const isOwn = await isOwnKey(account, key)
  if (isOwn === false) throw await wrongKeyError(account, key)
  if (isOwn === null)
    printNotice(
      `The key is saved unchecked, because the keys that ${account.serverName} publishes could not be fetched.`,
    )
  await file.replace((saved) => saved && { ...saved, signingKeyFile })
}

function show(account: Account, file: LoginFile, { json }: LoginFlags): void {
  const { context, serverName, userId, url, admin, adminRefusal } = account
  const { sshHost } = account.connection
  const { signingKeyFile = null, metricsUrls = [] } = file.read() ?? {}
  const adminProblem = adminRefusal && messageOf(inTerminalWords(adminRefusal, serverName))
  if (json) {
    const isAdmin = admin !== null
    printJson({ serverName, userId, url, sshHost, isAdmin, adminProblem, signingKeyFile, metricsUrls, file: file.path })
    printNotice(describeFile(file))
    return
  }
  print(`Signed in to ${serverName} as ${userId}${admin ? ', with admin rights' : ''}.`)
  printTable([
    ['Address', describeAddress({ url, sshHost })],
    ...(signingKeyFile === null ? [] : [['Signing key', signingKeyFile]]),
    ...metricsUrls.map((metricsUrl) => ['Metrics', metricsUrl]),
  ])
  printParagraph(describeFile(file), '')
  if (adminProblem !== null) {
    print()
    print('You can diagnose rooms, but not list or reset destinations.')
    for (const line of adminProblem.split('\n')) printParagraph(line)
    print()
  }
  const pick = serversWithLogin(context.dataDir).length > 1 ? ['--homeserver', serverName] : []
  const words = admin ? ['destinations', 'behind'] : ['room', { placeholder: 'ROOM' }]
  print(
    labelCommand('Next', plainCommand([...words, ...pick], { ...context.invocation, origin: null }, { sends: true })),
  )
}

const describeFile = ({ path }: LoginFile) =>
  `The secret token is saved unencrypted in ${path}, which only you can read. fedlens logout removes it.`
