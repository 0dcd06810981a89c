import { Page } from '../../components/page.tsx'

export default function WatchScreen() {
  return <Page title="Watch" />
}
