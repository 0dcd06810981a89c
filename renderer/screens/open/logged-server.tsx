import { ServerLink } from '../../components/server-link.tsx'
import { useOpenedRealm } from './store.ts'

export function LoggedServer({ server }: { server: string }) {
  return <ServerLink server={server} realm={useOpenedRealm()} />
}
