import { writeFileSync } from 'node:fs'
import { loginFile } from '../../electron/core/app/paths.ts'
import { NO_RESOLVER } from '../support/cli.ts'
import { logInThroughBrowser, savedLogin } from '../support/login-command.ts'
import { startSynapseWithMas } from '../support/sign-in-services.ts'
import { fedlens, median, repeat, row, runNode } from './measure.ts'

/** `destinations list` on a real Synapse: with a token in a file, with a saved sign-in, and with one that is due. */
export async function signIn({ rounds }) {
  const mas = await startSynapseWithMas()
  try {
    const { clientUrl, serverName } = mas.synapse
    const { dataDir } = await logInThroughBrowser([clientUrl])
    const command = [fedlens, 'destinations', 'list', '--data-dir', dataDir, '--dns', NO_RESOLVER]
    const wallOf = async (...flags) => (await runNode([...command, ...flags], { measureUsage: false })).wallMs
    const results = await repeat(3 * rounds, async () => {
      const saved = savedLogin(dataDir, serverName)
      writeFileSync(`${dataDir}/token`, saved.session.token)
      const given = await wallOf('--homeserver', clientUrl, '--token-file', `${dataDir}/token`)
      const current = await wallOf()
      saved.session.refresh.dueAt = 0
      writeFileSync(loginFile(dataDir, serverName), JSON.stringify(saved))
      return { given, current, due: await wallOf() }
    })
    const ms = (side) => `${median(results.map((result) => result[side])).toFixed(0)} ms`
    const against = (measure, side, limit) =>
      row(
        measure,
        results.map((result) => result[side] / result.given),
        { limit, unit: '×', note: `${ms(side)} against ${ms('given')}` },
      )
    return [
      against('A command with a saved sign-in, against one with a token', 'current', 1.1),
      against('The same when it has to refresh', 'due', 1.5),
    ]
  } finally {
    await mas.stop()
  }
}
