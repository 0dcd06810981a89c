import { describe, expect, it } from 'vitest'
import { likelyProfile, maySend, profileOf, refusalIn } from '../../../electron/core/probe/software.ts'
import { ANSWERS } from '../../support/conduit-answers.ts'

const MEANINGS = {
  unsigned: 'no-authorization',
  malformed: 'malformed-authorization',
  wrongDestination: 'wrong-destination',
  noKey: 'no-key',
  badSignature: 'bad-signature',
  noQuery: 'no-query',
  blocked: 'blocked',
  federationOff: 'federation-off',
}

describe.for(Object.keys(ANSWERS))('%s', (software) => {
  it('has each refusal understood, and no other error taken for one', () => {
    for (const [reason, [, errcode, words]] of Object.entries(ANSWERS[software]))
      for (const error of [`${errcode}: ${words}`, ...(software === 'continuwuity' ? [words] : [])])
        expect(refusalIn(error), error).toBe(MEANINGS[reason] ?? null)
  })

  it('is sent no request whose failure would feed its backoff', () => {
    const requests = ['profile', 'alias', 'server-keys', 'device-keys', 'room-summary', 'unknown-origin']
    expect(profileOf(software).name.toLowerCase()).toBe(software.toLowerCase())
    expect(requests.filter((request) => maySend(request, software))).toEqual([])
  })
})

it.for([null, 'Grapevine', 'synapse'])('knows no safe request, test or setting of %s', (software) => {
  expect(profileOf(software)).toMatchObject({ safeRequests: [], outboundTest: null, settings: { file: null } })
})

it.for([
  [403, 'M_FORBIDDEN: Federation is disabled.', 'tuwunel.toml'],
  [403, 'Federation is disabled.', 'conduwuit.toml'],
  [500, 'Federation is disabled.', 'conduit.toml'],
  [403, 'Forbidden', null],
])('names the file of a server that answers only %i %s', ([status, error, file]) => {
  expect(likelyProfile(null, { status, json: { error } }).settings.file).toBe(file)
})
