import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import type { WakePlan } from '../../../shared/homeserver/wake.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import type { SmallFile } from '../../core/files/small-file.ts'
import { readKeyFile, signerOf, type MatrixNetwork } from '../../core/probe/matrix-network.ts'
import { isKeyPublished } from '../../core/probe/own-key.ts'
import type { Signer } from '../../core/probe/signing.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { checkServer } from '../check/check.ts'
import { networkFor } from '../demo/realm.ts'
import type { RunningSweep } from '../sweep/run.ts'
import { startSweep, type SweepRequest } from '../sweep/start.ts'
import { pollAll } from './polls.ts'
import { demoSigningKeyFile, type AdminSession } from './session.ts'
import { targetsOf } from './sweeps.ts'

type WakeCheck = WakePlan['checks'][number]

export interface PreparedWake {
  plan: WakePlan
  /** Refuses unless the plan is ready. */
  start(): Promise<RunningSweep>
}

/**
 * Checks what a wake depends on, and sends nothing to anyone else. If the homeserver cannot receive, the woken
 * servers would only back off again.
 */
export async function prepareWake(admin: AdminSession, keyFile: SmallFile | null): Promise<PreparedWake> {
  const { context, realm } = admin
  const signer = await signerFor(admin, keyFile)
  const network = await networkFor(context, realm, UNSIGNED)
  const { origin } = signer
  const targets = targetsOf(await pollAll(admin)).filter(({ server }) => server.toLowerCase() !== origin.toLowerCase())
  if (targets.length === 0) throw new FedlensError('refused', `${origin} has no destinations to wake.`)

  const checks = await Promise.all([checkKey(network, signer), checkOwnServer(admin, origin)])
  const failed = checks.find((check) => !check.passed)
  const request: SweepRequest = {
    name: `Wake from ${origin}`,
    targets,
    realm,
    settings: { ...UNSIGNED, ignoreBackoff: true },
    signer,
  }
  return {
    plan: { origin, destinations: targets.length, checks, ready: !failed },
    async start() {
      if (failed) throw new FedlensError('refused', `Nothing was sent. ${failed.message}`)
      const sweep = await startSweep(context, request)
      context.use(homeserverStore).setWokeAt(admin.id, context.clock.now())
      context.events.emit('homeservers.changed', { id: admin.id })
      return sweep
    },
  }
}

async function signerFor({ context, realm, serverName }: AdminSession, chosen: SmallFile | null): Promise<Signer> {
  if (realm === 'demo') return signerOf(serverName, readKeyFile(await demoSigningKeyFile(context)))
  const { signingKeyFile } = context.settings()
  const keyFile = chosen ?? (signingKeyFile === null ? null : readKeyFile(signingKeyFile))
  if (keyFile === null) {
    throw new FedlensError(
      'invalid-input',
      `A wake needs the signing key of ${serverName}. Choose the key file, or give --signing-key.`,
    )
  }
  const { origin = null } = context.flags
  // A signature needs the name in the exact case that the homeserver uses.
  const isItself = origin === null || extractServerName(origin)?.name === serverName.toLowerCase()
  return signerOf(isItself ? serverName : origin, keyFile)
}

async function checkKey(network: MatrixNetwork, signer: Signer): Promise<WakeCheck> {
  const { origin } = signer
  const isPublished = await isKeyPublished(network, signer)
  const key = `The key ${signer.key.id}`
  if (isPublished) return { name: 'key', passed: true, message: `${key} is the one that ${origin} publishes.` }
  const message =
    isPublished === null
      ? `${key} cannot be checked, because ${origin} does not serve its keys. Other servers could not verify a wake either.`
      : `${key} is not one that ${origin} publishes. Use the file that signing_key_path names in its homeserver.yaml.`
  return { name: 'key', passed: false, message }
}

async function checkOwnServer({ context, realm }: AdminSession, origin: string): Promise<WakeCheck> {
  const result = await checkServer(context, origin, { realm, settings: UNSIGNED })
  if (result.verdict !== 'failing') return { name: 'server', passed: true, message: `${origin} passes its own check.` }
  const cause = result.findings[0]?.message ?? result.summary
  return { name: 'server', passed: false, message: `${origin} does not pass its own check. ${cause}` }
}
