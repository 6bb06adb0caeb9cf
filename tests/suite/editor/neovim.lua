-- Drives `ordlog lsp` with Neovim's own client. The buffer has `lamb` for `lam` on its eighth line.

local PATIENCE_MS = 30000

---@param what string
---@param holds fun(): boolean
local function await(what, holds)
  assert(vim.wait(PATIENCE_MS, holds, 10), "gave up waiting for " .. what)
end

---@return string
local function text_of_other_windows()
  local lines = {}
  for _, window in ipairs(vim.api.nvim_list_wins()) do
    if window ~= vim.api.nvim_get_current_win() then
      vim.list_extend(lines, vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false))
    end
  end
  return table.concat(lines, "\n")
end

local function main()
  local client = vim.lsp.start_client({ cmd = { os.getenv("ORDLOG"), "lsp" }, root_dir = vim.fn.getcwd() })
  vim.lsp.buf_attach_client(0, client)

  await("the error", function() return #vim.diagnostic.get(0) == 1 end)
  local fault = vim.diagnostic.get(0)[1]
  assert(fault.message:find("`lamb` is not declared", 1, true), fault.message)

  vim.api.nvim_buf_set_text(0, fault.lnum, fault.col, fault.end_lnum, fault.end_col, { "lam" })
  await("the repair", function() return #vim.diagnostic.get(0) == 0 end)

  vim.api.nvim_win_set_cursor(0, { fault.lnum + 1, fault.col })
  vim.lsp.buf.hover()
  await("the hover", function() return text_of_other_windows():find("lam : (exp -> exp) -> exp.", 1, true) ~= nil end)

  vim.lsp.buf.definition()
  await("the definition", function() return vim.api.nvim_win_get_cursor(0)[1] == 3 end)

  vim.lsp.buf.rename("fun")
  await("the new name", function() return vim.fn.getline(3):find("^fun :") ~= nil end)
  vim.cmd("write")
end

local passed, reason = pcall(main)
if not passed then
  io.stderr:write(tostring(reason), "\n")
end
vim.cmd(passed and "qall!" or "cquit")
