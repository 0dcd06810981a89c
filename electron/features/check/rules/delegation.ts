import type { Rule } from '../../../../shared/findings/rule.ts'
import { wellKnownUrl } from '../../../core/probe/discovery/well-known.ts'
import { leadsNowhere } from '../../../core/probe/observations.ts'
import type { Judged, Judgement } from '../rule.ts'
import { denialHint, publishing } from './broken-delegation.ts'

export const DELEGATION_RULES: Rule<Judged, Judgement>[] = [
  {
    code: 'delegation.missing',
    find(seen) {
      const { server, destination, sightings } = seen
      const answer = seen.wellKnown[0]?.answer
      const sighting = sightings.find(({ serverName }) => serverName === server.name)
      if (answer?.kind !== 'absent' || !sighting) return null
      return {
        severity: 'error',
        isSoleCause: true,
        message: `The homeserver of ${server.name} answers at ${sighting.at}, but nothing tells other servers so. They try ${server.host}:8448, where nothing answers.`,
        evidence: [
          `${wellKnownUrl(server.host)}: ${answer.detail}`,
          ...destination.endpoints.map(({ failure }) => failure?.detail),
          `${sighting.at} serves the keys of ${server.name}.`,
        ],
        ...publishing(seen, `Publish this file.${denialHint(seen)}`),
      }
    },
  },
  {
    code: 'well-known.absent',
    find({ server, wellKnown: [first], destination }) {
      if (first?.answer.kind !== 'absent' || (first.address === null && leadsNowhere(destination))) return null
      return {
        severity: 'info',
        message: `${server.name} does not delegate by .well-known, so others use ${destination.srv?.records.length ? 'its SRV record' : 'port 8448'}.`,
        evidence: [`${wellKnownUrl(server.host)}: ${first.answer.detail}`],
        advice: 'Delegation is optional. Publish the file only to move federation to another host or port.',
      }
    },
  },
]
