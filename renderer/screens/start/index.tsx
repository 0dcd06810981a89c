import { Page } from '../../components/page.tsx'

export default function StartScreen() {
  return <Page title="Start" />
}
