import { blameAdmin } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { quoteKeys } from '../evidence.ts'
import type { BothLegs, FoundOnLeg } from '../legs.ts'
import { hasOtherInstallation, publicKeysOf, signingKeyIdOf } from '../sight.ts'
import { confirmInSettings } from '../where-synapse-runs.ts'

/** Found on the way to it: whoever sends to the name reaches the other installation. */
export const OTHER_INSTALLATION: Rule<BothLegs, FoundOnLeg> = {
  code: 'keys.other-installation',
  find({ leg: { to } }) {
    if (!hasOtherInstallation(to)) return null
    const { clientApi, ownKeys } = to.testimony
    const places = to.check.endpoints.map(({ address, port }) => `${address} port ${port}`).join(', ')
    const signsWith = signingKeyIdOf(to)
    return {
      severity: 'error',
      blame: blameAdmin(to.name),
      brief: `the public address of ${to.name} leads to another installation`,
      message: `Other servers find ${to.name} at ${places}. What answers there has the same name, but is not the homeserver at ${clientApi ?? 'its client API'}. It gets the messages, and its keys verify nothing that this one signs.`,
      evidence: [
        quoteKeys('At the public address', publicKeysOf(to)),
        quoteKeys(`At ${clientApi ?? ''}`, ownKeys),
        signsWith && `It signs with ${signsWith}`,
        to.records?.isKnownInPublic === false &&
          'The public address does not know an OpenID token that it just issued.',
      ],
      advice:
        "Find what answers at the public address: an old machine that DNS or .well-known still names, or an old container behind the proxy's upstream. Point them at the installation that is in use, and stop the other.",
      snippets: confirmInSettings('signing_key_path', 'listeners'),
      delay: 'Other servers keep a delegation for up to 48 h.',
    }
  },
}
