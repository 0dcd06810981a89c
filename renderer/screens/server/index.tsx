import { useEffect } from 'react'
import { useParams, useSearchParams } from 'wouter'
import { understandServerName } from '../../../shared/basics/server-name.ts'
import { unescaped } from '../../../shared/basics/text.ts'
import { serverPath } from '../../components/server-link.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { Landing } from './landing.tsx'
import { ServerPage } from './server-page.tsx'
import { startCheck } from './store.ts'

export default function ServerScreen() {
  const { name = '' } = useParams()
  const [query] = useSearchParams()
  const server = understandServerName(unescaped(name))?.name ?? unescaped(name)
  const realm = query.get('realm') === 'demo' ? 'demo' : 'own'
  const checksAtOnce = server !== '' && query.has('check')

  useEffect(() => {
    if (!checksAtOnce) return
    startCheck({ server, realm })
    // Going back to this page, or reloading it, should not check again.
    navigate(serverPath(server, { realm }), { replace: true })
  }, [checksAtOnce, server, realm])

  return server === '' ? <Landing /> : <ServerPage key={`${realm} ${server}`} server={server} realm={realm} />
}
