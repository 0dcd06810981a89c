import type { Command } from 'commander'
import { messageOf } from '../../../shared/basics/errors.ts'
import type { Context } from '../../core/app/context.ts'
import { endSession, stillSignedInWarning } from '../../features/homeserver/sign-in/credentials.ts'
import { TokenRefresher } from '../../features/homeserver/sign-in/refresh.ts'
import type { SavedLogin } from '../../features/homeserver/sign-in/saved-logins.ts'
import { usageError, type CommonFlags } from '../flags.ts'
import { print, printJson, printNotice } from '../output.ts'
import { describeNoLogin, loginsMatching, onlyLogin, savedTarget } from '../sign-in-flags.ts'
import { connectTo } from '../sign-in.ts'
import { withContext } from '../with-context.ts'

export function register(program: Command): void {
  program
    .command('logout')
    .description('end the sign-in that `fedlens login` saved, and remove it')
    .argument('[server]', "the homeserver's name, if you are signed in to several")
    .action(run)
}

async function run(server: string | undefined, _options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<CommonFlags>()
  const file = onlyLogin(loginsMatching({ ...flags, homeserver: server }), 'by its name: fedlens logout SERVER')
  if (!file) throw usageError(describeNoLogin(flags))
  const { serverName } = file

  await withContext(command, async (context) => {
    const saved = await file.replace(() => null)
    if (!saved) printNotice('The saved sign-in was damaged, so its session could not be ended.')
    const isOurs = saved?.session.isOurs ?? true
    const revoked = saved !== null && isOurs && (await endSavedSession(context, saved, flags))
    if (isOurs && !revoked) process.exitCode = 1
    if (flags.json) printJson({ serverName, revoked })
    else if (revoked) print(`Signed out of ${serverName}.`)
    else print(`Removed the sign-in to ${serverName}.`, isOurs ? '' : ' The token that you gave still works there.')
  })
}

/** Says whether that worked, and warns if not. */
export async function endSavedSession(context: Context, saved: SavedLogin, flags: CommonFlags): Promise<boolean> {
  const { url, session } = saved
  try {
    const connection = await connectTo(context, savedTarget(saved, flags))
    const at = { context, connection, url }
    connection.refresher = new TokenRefresher(at, session)
    if (await endSession(at, session).finally(() => connection.leave())) return true
  } catch (error) {
    printNotice(messageOf(error))
  }
  printNotice(stillSignedInWarning(saved))
  if (session.oauth) printNotice(`Its account page lists the session too: ${session.oauth.issuer}`)
  return false
}
