import { useEffect } from 'react'
import { useParams, useSearchParams } from 'wouter'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { percentDecode } from '../../../shared/basics/text.ts'
import { serverPath } from '../../components/server-link.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { viewHomeserver } from '../homeserver/store.ts'
import { Landing } from './landing.tsx'
import { ServerPage } from './server-page.tsx'
import { startCheck } from './store.ts'

export default function ServerScreen() {
  const params = useParams()
  const [query] = useSearchParams()
  const destination = query.get('destination')
  const name = destination ?? percentDecode(params.name ?? '')
  const server = extractServerName(name)?.name ?? name
  const realm = query.get('realm') === 'demo' ? 'demo' : 'own'
  const homeserverId = Number(query.get('homeserver')) || undefined
  const checksAtOnce = server !== '' && query.has('check')

  useEffect(() => {
    if (homeserverId !== undefined) viewHomeserver(homeserverId)
    if (!checksAtOnce) return
    startCheck({ server, realm })
    // Going back to this page, or reloading it, should not check again.
    navigate(serverPath(destination ?? server, { realm, homeserverId }), { replace: true })
  }, [checksAtOnce, server, realm, homeserverId, destination])

  if (server === '') return <Landing />
  const origin = { homeserverId: homeserverId ?? null, name: destination }
  return <ServerPage key={`${realm} ${server}`} subject={{ server, realm }} origin={origin} />
}
