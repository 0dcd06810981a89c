import { Context } from '../../electron/core/app/context.ts'
import { runPairTest } from '../../electron/features/between/between.ts'
import { signInAsUser } from '../../electron/features/homeserver/account.ts'
import { openConnection } from '../../electron/features/homeserver/connection.ts'
import { PairResult } from '../../shared/between/result.ts'
import { pairJson } from '../../shared/findings/json.ts'
import { record } from '../replay/record.ts'
import { adminSessionAt } from '../support/admin-api.ts'
import { emptyDataDir } from '../support/data-dir.ts'

export async function accountAt(context, url, token) {
  const connection = await openConnection(context, 'own', () => undefined)
  context.onClose(() => connection.close())
  return signInAsUser(context, connection, 'own', url, { kind: 'token', token })
}

/** Tests a pair with a database of its own. `as` is the Synapse whose admin's token is given. `user` is any other sign-in, as `{ url, token }`. */
export async function between(world, a, b, { as, user, yes = false, settings, url = as?.clientUrl } = {}) {
  const context = new Context({ dataDir: emptyDataDir(), flags: { ...world.settings, ...settings } })
  try {
    const admin = as && (await adminSessionAt(context, url, { token: as.admin.token }))
    const account = user && (await accountAt(context, user.url, user.token))
    const { pair, result } = await runPairTest(context, a.serverName, b.serverName, { admin, account, mayAskWhy: yes })
    await record('between', pair, result, context.flags)
    return pairJson(PairResult.parse(result))
  } finally {
    await context.close()
  }
}

/** A result in brief. Each error and warning is "severity code side". */
export const gistOf = ({ verdict, conclusive, directions, findings }) => ({
  verdict,
  conclusive,
  directions: directions.map(({ status }) => status),
  problems: findings
    .filter(({ severity }) => severity !== 'info')
    .map(({ severity, code, side }) => `${severity} ${code} ${side}`),
})

export const HEALTHY = { verdict: 'ok', conclusive: true, directions: ['ok', 'ok'], problems: [] }

/** One error, which this server's admin must fix. */
export const failing = (code, { serverName }, directions) => ({
  verdict: 'failing',
  conclusive: true,
  directions,
  problems: [`error ${code} ${serverName}`],
})
