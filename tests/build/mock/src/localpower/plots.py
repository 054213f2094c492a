TEXT_WIDTH = 6.3  # inches, which `report.figure` asks for
