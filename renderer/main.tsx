import './api/client.ts'
