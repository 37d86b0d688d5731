-- retrocc's language server, for Neovim 0.7 and later. Copy this file to ~/.config/nvim/plugin/.

-- For example: { target = "uno", level = "s", searchPath = { "lib" }, defines = { "DEBUG" } }
local settings = vim.g.retrocc or vim.empty_dict()

local filetypes = {
  pmc = "pmc", spin = "spin", myr = "myra", myo = "myra", auto = "autocode", myk = "myrkvi",
  ir = "retrocc_ir",
}
local group = vim.api.nvim_create_augroup("retrocc", {})
local clients = {}

-- One server for each repository, or for each folder outside one.
local function attach(buffer)
  local folder = vim.fn.fnamemodify(vim.api.nvim_buf_get_name(buffer), ":p:h")
  local git = vim.fn.finddir(".git", vim.fn.escape(folder, " ,") .. ";")
  local root = git ~= "" and vim.fn.fnamemodify(git, ":p:h:h") or folder
  local config = {
    name = "retrocc", cmd = { "retrocc", "lsp" }, root_dir = root, init_options = settings,
  }
  if vim.lsp.start then
    return vim.lsp.start(config, { bufnr = buffer })
  end
  clients[root] = clients[root] or vim.lsp.start_client(config)
  vim.lsp.buf_attach_client(buffer, clients[root])
  vim.bo[buffer].omnifunc = "v:lua.vim.lsp.omnifunc"
  vim.bo[buffer].tagfunc = "v:lua.vim.lsp.tagfunc"
end

vim.api.nvim_create_autocmd({ "BufReadPost", "BufNewFile" }, {
  group = group,
  callback = function(event)
    local extension = vim.fn.fnamemodify(event.file, ":e"):lower()
    if filetypes[extension] then
      vim.bo[event.buf].filetype = filetypes[extension]
    end
    -- The server keeps quiet about TOML that is not retrocc's.
    if filetypes[extension] or extension == "toml" then
      attach(event.buf)
    end
  end,
})
