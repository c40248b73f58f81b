release: picdock migrate
web: picdock serve
worker: picdock worker
