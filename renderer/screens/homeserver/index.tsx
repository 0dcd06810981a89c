import { Page } from '../../components/page.tsx'

export default function HomeserverScreen() {
  return <Page title="Homeserver" />
}
