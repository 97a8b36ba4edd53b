local M = {}

local namespace = vim.api.nvim_create_namespace('hybrid.lenses')

--- From 0.12, Neovim draws only the lenses that it has asked for itself, and after an edit it no
--- longer asks when the server says so. That would leave an old verdict on the screen.
local must_draw = vim.lsp.codelens.enable ~= nil

--- The lenses that each buffer shows.
---@type table<integer, lsp.CodeLens[]?>
local shown = {}

---@param buffer integer
---@param lenses lsp.CodeLens[]
local function draw(buffer, lenses)
  M.clear(buffer)
  for _, lens in ipairs(lenses) do
    local mark = { virt_text = { { lens.command.title, 'LspCodeLens' } }, hl_mode = 'combine', strict = false }
    vim.api.nvim_buf_set_extmark(buffer, namespace, lens.range.start.line, 0, mark)
  end
end

---@param buffer integer
function M.clear(buffer)
  shown[buffer] = nil
  if vim.api.nvim_buf_is_valid(buffer) then
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  end
end

---@param client vim.lsp.Client
---@param buffer integer
function M.attach(client, buffer)
  if must_draw then
    vim.lsp.codelens.enable(false, { client_id = client.id })
  end
  M.refresh(client, buffer)
end

--- Unlike `vim.lsp.codelens.refresh`, this is not dropped while an earlier request is under way,
--- which would leave an old verdict on the screen.
---@param client vim.lsp.Client
---@param buffer integer
function M.refresh(client, buffer)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  end
  local tick = vim.b[buffer].changedtick
  local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
  client:request('textDocument/codeLens', params, function(_, lenses, context)
    if not vim.api.nvim_buf_is_loaded(buffer) or not client.attached_buffers[buffer] then
      return
    elseif vim.b[buffer].changedtick ~= tick then
      return M.refresh(client, buffer)
    elseif must_draw then
      draw(buffer, lenses or {})
    else
      vim.lsp.codelens.on_codelens(nil, lenses or {}, context)
    end
    shown[buffer] = lenses
  end, buffer)
end

---@param client_id integer
function M.refresh_all(client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  for buffer in pairs(client and client.attached_buffers or {}) do
    M.refresh(assert(client), buffer)
  end
end

--- The names of the current buffer's checks, in order.
---@param last_line integer? leaves out those that start below it
---@return string[]
function M.checks(last_line)
  local names = {}
  for _, lens in ipairs(shown[vim.api.nvim_get_current_buf()] or {}) do
    if lens.range.start.line < (last_line or math.huge) then
      table.insert(names, lens.command.arguments[2])
    end
  end
  return names
end

--- The name of the last check that starts at or above the cursor.
---@return string?
function M.check_at_cursor()
  return table.remove(M.checks(vim.fn.line('.')))
end

return M
