import { randomBytes } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { completeSetUp } from '../../scenarios/catalogue.ts'
import { DISCOVERIES } from '../../scenarios/discoveries.ts'
import { check } from '../../scenarios/harness/diagnoses.ts'
import { openHomeservers } from '../../scenarios/harness/homeservers.ts'
import { openLane } from '../../scenarios/harness/lane.ts'
import { haproxy } from '../../scenarios/subjects/haproxy.ts'
import { NAME } from '../../scenarios/terms.ts'
import { runCli } from '../../support/cli.ts'
import { findingIn, PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'

describe.skipIf(lacks('Signed requests to a real Synapse', 'synapse', 'nginx', 'haproxy'))('a real Synapse', () => {
  let homeservers, lane, host, origin
  beforeAll(async () => {
    homeservers = await openHomeservers()
    ;[lane, host, origin] = await Promise.all([openLane(homeservers), homeservers.get({ name: NAME }), startSynapse()])
  })
  afterAll(() => Promise.all([lane?.close(), homeservers?.close(), origin?.stop()]))

  const signedWith = (signingKeyFile = origin.signingKeyFile) => ({ origin: origin.serverName, signingKeyFile })
  const checkBehind = (setUp, signing) =>
    lane.withDeployment(completeSetUp(setUp), ({ settings }) => check(NAME, { ...settings, ...signing }, 'check'))

  /** The origin's key ID with another key, and a key that the origin has never had. */
  function wrongKeys() {
    const [, version] = readFileSync(origin.signingKeyFile, 'utf8').split(' ')
    return [version, 'a_other'].map((id) => {
      const file = path.join(scratchDir(), `${id}.key`)
      writeFileSync(file, `ed25519 ${id} ${randomBytes(32).toString('base64')}\n`, { mode: 0o600 })
      return file
    })
  }

  it('settles with a signed request what a decoded letter leaves open', async () => {
    const decoding = (escape, character) => `http-request replace-path (.*)${escape}(.*) \\1${character}\\2`
    const proxyStep = ({ steps }) => steps.find(({ name }) => name === 'proxy')
    const harmless = haproxy(decoding('%6E', 'n'))
    const unsigned = await checkBehind(harmless)
    expect(unsigned.verdict).toBe('ok')
    expect(proxyStep(unsigned)).toMatchObject({ status: 'unknown', detail: expect.stringContaining('could not tell') })
    expect(proxyStep(await checkBehind(harmless, signedWith())).status).toBe('ok')

    const harmful = haproxy(decoding('%6E', 'n'), decoding('%21', '!'))
    expect(problemsOf(await checkBehind(harmful, signedWith()))).toEqual(['error proxy.rewrites-path'])
  })

  it('accepts a check signed by a second Synapse, and rejects one signed with a wrong key', async () => {
    expect(await checkBehind({}, signedWith())).toMatchObject({ verdict: 'ok' })
    for (const file of wrongKeys())
      expect(problemsOf(await checkBehind({}, signedWith(file)))).toEqual(['error send.rejected-signature'])
  })

  it('points a signer whose server is down at that server', async () => {
    const down = `localhost:${await reservePort()}`
    const report = await checkBehind({}, { ...signedWith(), origin: down })
    expect(findingIn(report, 'send.cannot-fetch-our-keys').fix).toContain(`fedlens check ${down}`)
  })

  async function sweep({ dns, caFile, connectTo }, signingKeyFile) {
    const reach = [
      '--dns',
      dns,
      '--ca',
      caFile,
      '--allow-private',
      ...connectTo.flatMap((rule) => ['--connect-to', rule]),
    ]
    const signed = signingKeyFile ? ['--origin', origin.serverName, '--signing-key', signingKeyFile] : []
    const args = ['sweep', '-', '--json', '--timeout', String(PATIENT_SECONDS), ...reach, ...signed]
    return (await runCli(args, { input: NAME })).json.destinations[0]
  }

  it.each(['well-known-explicit-port', 'srv'])('is swept by %s: unsigned, signed, and with a wrong key', (way) =>
    lane.withDeployment(completeSetUp({ discovery: DISCOVERIES[way] }), async ({ settings }) => {
      const accepted = () => host.log().match(/ 200 "PUT \/_matrix\/federation\/v1\/send\/fedlens-/g)?.length ?? 0
      expect(await sweep(settings)).toMatchObject({ outcome: 'reachable', software: { name: 'Synapse' } })
      const before = accepted()
      expect(await sweep(settings, origin.signingKeyFile)).toMatchObject({ outcome: 'reachable', cause: null })
      await expect.poll(accepted).toBeGreaterThan(before)
      for (const file of wrongKeys())
        expect(await sweep(settings, file)).toMatchObject({ outcome: 'unreachable', cause: 'send.rejected-signature' })
    }),
  )
})
