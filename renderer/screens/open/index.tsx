import { Page } from '../../components/page.tsx'

export default function OpenScreen() {
  return <Page title="Open" />
}
