import { X509Certificate } from 'node:crypto'
import { Resolver } from 'node:dns/promises'
import { describe, expect, it } from 'vitest'
import { DEMO_SERVERS, DEMO_TARGETS } from '../../../electron/lab/demo-population.ts'
import { matrixError } from '../../../electron/lab/reply.ts'
import { labChecker, labSigning, problemsOf } from '../../support/lab.ts'

describe('the lab', () => {
  it('issues a chain that OpenSSL verifies', async () => {
    const { lab } = await labChecker()
    const [leaf, intermediate] = lab
      .issue(['a.test', '::1'])
      .cert.split(/(?=-----BEGIN)/)
      .map((pem) => new X509Certificate(pem))
    expect([leaf.checkHost('a.test'), leaf.checkIP('::1'), leaf.checkHost('b.test')]).toEqual([
      'a.test',
      '::1',
      undefined,
    ])
    expect([leaf.verify(intermediate.publicKey), leaf.ca, intermediate.ca]).toEqual([true, false, true])
  })

  it('answers DNS as a resolver does, and loses what it is told to', async () => {
    const { lab } = await labChecker()
    lab.dns.add({ name: 'a.test', type: 'A', data: '127.0.0.2' }, { name: 'b.test', type: 'CNAME', data: 'a.test' })
    const resolver = new Resolver({ timeout: 60_000 })
    resolver.setServers([lab.settings.dns])
    expect(await resolver.resolve4('B.test')).toEqual(['127.0.0.2'])
    await expect(resolver.resolve6('a.test')).rejects.toMatchObject({ code: 'ENODATA' })
    await expect(resolver.resolve4('c.test')).rejects.toMatchObject({ code: 'ENOTFOUND' })

    lab.dns.dropShare = 1
    const hasty = new Resolver({ timeout: 50, tries: 1 })
    hasty.setServers([lab.settings.dns])
    await expect(hasty.resolve4('a.test')).rejects.toMatchObject({ code: 'ETIMEOUT' })
  })

  it('hands signed transactions to the hook, whose reply goes back', async () => {
    const origins = []
    const onTransaction = ({ origin }) => (origins.push(origin), matrixError(403, 'M_FORBIDDEN', 'No'))
    const { lab, check } = await labChecker([{ name: 'a.test', onTransaction }])
    expect(problemsOf(await check('a.test', labSigning(lab)))).toEqual(['error send.forbidden'])
    expect(origins).toEqual(['origin.test'])
  })
})

describe('the demo population', () => {
  it('is 300 distinct servers under reserved names', () => {
    expect(new Set(DEMO_SERVERS.map(({ name }) => name).filter((name) => /\.(example|test)$/.test(name))).size).toBe(
      300,
    )
  })

  it('is mostly dead, in the three ways of an old room', () => {
    const count = (fault) => DEMO_SERVERS.filter((server) => server.fault === fault).length
    const counts = ['dns.not-found', 'connect.timeout', 'connect.refused'].map(count)
    expect(Math.min(...counts)).toBeGreaterThan(DEMO_SERVERS.length / 10)
    expect(counts.reduce((sum, each) => sum + each)).toBeGreaterThan(DEMO_SERVERS.length / 2)
  })

  it('has hints that are mostly, but not always, right', () => {
    const wrong = DEMO_SERVERS.filter(({ fault }, index) => Boolean(fault) !== DEMO_TARGETS[index].hintMs > 0)
    expect([wrong.some(({ fault }) => fault), wrong.some(({ fault }) => !fault), wrong.length < 60]).toEqual([
      true,
      true,
      true,
    ])
  })
})
