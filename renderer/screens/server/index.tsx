import { Page } from '../../components/page.tsx'

export default function ServerScreen() {
  return <Page title="Server" />
}
