-- Opens each file of $CASES, goes to a definition, breaks the name, and completes it again.

local PATIENCE = 60000

local function await(what, condition)
  assert(vim.wait(PATIENCE, condition, 20), "no " .. what)
end

local function attached()
  local lsp = vim.lsp
  local all = lsp.get_clients and lsp.get_clients({ bufnr = 0 }) or lsp.buf_get_clients(0)
  local _, client = next(all)
  return client ~= nil and client.initialized
end

local function try(case)
  local row, column = case.at.line, case.at.character
  vim.cmd("edit! " .. case.file)
  await("server", attached)
  vim.api.nvim_win_set_cursor(0, { row + 1, column })
  vim.lsp.buf.definition()
  await("definition", function() return vim.fn.line(".") == case.line end)

  local rest = column + #case.word
  vim.api.nvim_buf_set_text(0, row, column + 2, row, rest, { "zz" })
  await("diagnostic", function() return #vim.diagnostic.get(0, { lnum = row }) > 0 end)

  local params = {
    textDocument = { uri = vim.uri_from_bufnr(0) },
    position = { line = row, character = column + 2 },
  }
  local _, reply = next(vim.lsp.buf_request_sync(0, "textDocument/completion", params, PATIENCE))
  local labels = vim.tbl_map(function(item) return item.label end, reply.result)
  assert(vim.tbl_contains(labels, case.word), "no completion")

  vim.api.nvim_buf_set_text(0, row, column + 2, row, column + 4, { case.word:sub(3) })
  await("end of the diagnostic", function() return #vim.diagnostic.get(0) == 0 end)
end

for _, case in ipairs(vim.json.decode(vim.env.CASES)) do
  local is_well, problem = pcall(try, case)
  io.stdout:write(case.file, ": ", is_well and "passed" or tostring(problem), "\n")
end
vim.cmd("qall!")
